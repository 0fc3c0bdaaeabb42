"""Pairs each page of a task's first picture with those of its others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import repeat, zip_longest

from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page, Picture


def with_mask_repeated(pictures: Sequence[Picture]) -> list[Picture]:
    """The last picture is a mask. If it has one page, that serves for every page."""
    *others, mask = pictures
    if len(mask.pages) > 1:
        return list(pictures)
    if any(each.is_endless for each in others):
        return [*others, replace(mask, frames=repeat(mask.pages[0]), is_endless=True)]
    return [*others, replace(mask, pages=[mask.pages[0]] * len(others[0].pages))]


def page_by_page(pictures: Sequence[Picture]) -> list[tuple[Page, ...]]:
    """What is to be planned: the pages, which must agree in size and number, with their names.

    If a picture is endless, the first pages stand for all. A page that recurs is the same object.
    """
    first, *others = pictures
    is_endless = any(each.is_endless for each in pictures)
    for other in others:
        if len(other.pages) != len(first.pages) and not is_endless:
            raise MactError(
                f"{first.name} has {len(first.pages):,} pages and {other.name} has "
                f"{len(other.pages):,}; they must have the same number"
            )
        own_pages = repeat(first.pages[0]) if is_endless else first.pages
        for own, partner in zip(own_pages, other.pages, strict=False):
            if (own.width, own.height) != (partner.width, partner.height):
                raise MactError(sizes_differ(first.name, own, other.name, partner))
    return list(zip(*map(_named_pages, pictures), strict=False))


def in_step(pictures: Sequence[Picture]) -> Iterator[tuple[Page, ...]]:
    """What is to be read. A pipe's length is known only at its end, where all others must end."""
    turns = zip_longest(*(picture.frames or picture.pages for picture in pictures))
    counted = [not isinstance(picture.frames, repeat) for picture in pictures]
    for count, pages in enumerate(turns):
        if all(page is not None for page in pages):
            yield pages
            continue
        states = list(zip(pictures, pages, counted, strict=True))
        longer = [picture.name for picture, page, counts in states if page and counts]
        if not longer:
            return
        shorter = next(picture.name for picture, page, _ in states if page is None)
        raise MactError(
            f"{shorter} ends after {count:,} frames and {longer[0]} has more; "
            "they must have the same number"
        )


def sizes_differ(name: str, own: Page, other_name: str, partner: Page) -> str:
    return (
        f"{name} is {own.width} × {own.height} and {other_name} is "
        f"{partner.width} × {partner.height}; {_size_advice(own, partner)}"
    )


def _named_pages(picture: Picture) -> Sequence[Page]:
    if all(page.name == picture.name for page in picture.pages):
        return picture.pages
    distinct = {id(page): page for page in picture.pages}
    named = {key: replace(page, name=picture.name) for key, page in distinct.items()}
    return [named[id(page)] for page in picture.pages]


def _size_advice(own: Page, partner: Page) -> str:
    turns = [page.declared.placement.orientation for page in (own, partner)]
    if (own.width, own.height) != (partner.height, partner.width) or turns[0] == turns[1]:
        return "crop or resize one to match"
    turned, other = ("first", "second") if turns[0] > 4 else ("second", "first")
    return (
        f"the {turned} is turned upright by its orientation tag, so turn the {other} too, "
        f"or give it the tag: exiftool -Orientation#={max(turns)} FILE"
    )
