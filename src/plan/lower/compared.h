/*
 * compared.h
 *	  The records that unique or group tells apart.
 */
#ifndef RABBIT_LOWER_COMPARED_H
#define RABBIT_LOWER_COMPARED_H

#include "plan/lower/site.h"

extern TypedQuery *compared_records(TypedQuery *query);

#endif /* RABBIT_LOWER_COMPARED_H */
