"""What GDAL and other GIS programs say of a picture, in its tags and in files beside it."""
