/*
 * compat.h
 *	  The differences between the supported major versions of PostgreSQL.
 */
#ifndef RABBIT_COMPAT_H
#define RABBIT_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "rabbit needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#endif /* RABBIT_COMPAT_H */
