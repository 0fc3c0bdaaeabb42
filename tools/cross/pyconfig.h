/* Stands in for Python's own pyconfig.h in a cross build. The stable ABI needs little of it, and
 * every target of tools/build_wheels.py is little-endian with 64-bit pointers. */
#ifndef Py_PYCONFIG_H
#define Py_PYCONFIG_H

#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/types.h>

#define HAVE_SSIZE_T 1
#define SIZEOF_INT 4
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__

#ifdef _WIN32
#define MS_WINDOWS
#define HAVE_DECLSPEC_DLL
#define Py_ENABLE_SHARED 1
#define NT_THREADS
#else
#define HAVE_PTHREAD_H 1
#define HAVE_UNISTD_H 1
#endif
#endif
