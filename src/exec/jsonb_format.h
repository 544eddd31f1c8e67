/*
 * jsonb_format.h
 *	  Appending values to a buffer in jsonb's binary form.
 *
 * The server builds jsonb from a tree of JsonbValues, sorting each object's
 * keys anew. These routines write the same bytes in one pass. They rely on the
 * on-disk formats of jsonb and numeric, which pg_upgrade keeps from changing.
 *
 * Each put_ routine, and end_container(), returns the JEntry of what it wrote.
 */
#ifndef RABBIT_JSONB_FORMAT_H
#define RABBIT_JSONB_FORMAT_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"
#include "utils/jsonb.h"

/* An array or object that is being written. Positions are offsets in the buffer. */
typedef struct OpenContainer
{
	int start;	 /* including any padding before the header */
	int entries; /* the JEntry array */
	int data;
	int next; /* index of the next entry */
} OpenContainer;

/* All that objects with the same keys have in common. */
typedef struct ObjectLayout
{
	int npairs;
	int *order;			   /* for each pair, the index of its key in the list that was given */
	StringInfoData prefix; /* the header, the entries and the keys */
} ObjectLayout;

extern JEntry put_string(StringInfo out, const char *string, size_t length);
extern JEntry put_integer(StringInfo out, int64 value);
extern JEntry put_numeric(StringInfo out, Datum value); /* NaN and infinities become strings */
extern JEntry put_jsonb(StringInfo out, Jsonb *value);

/* Of equal keys, the last one wins. */
extern ObjectLayout *make_object_layout(List *keys);

extern OpenContainer begin_array(StringInfo out, int nelements);
extern OpenContainer begin_object(StringInfo out, const ObjectLayout *layout);
extern JEntry end_container(StringInfo out, const OpenContainer *container);

/* A document is one value: a container, or else a scalar. It replaces what the buffer held. */
extern void begin_document(StringInfo out);
extern Jsonb *end_document(StringInfo out, JEntry root);

/* Enters the value just written as the container's next child. */
static inline void
add_child(StringInfo out, OpenContainer *container, JEntry child)
{
	if (container->next % JB_OFFSET_STRIDE == 0)
		child = (child & JENTRY_TYPEMASK) | JENTRY_HAS_OFF | (JEntry) (out->len - container->data);
	((JEntry *) (out->data + container->entries))[container->next++] = child;
}

#endif /* RABBIT_JSONB_FORMAT_H */
