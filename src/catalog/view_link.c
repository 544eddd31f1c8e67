/*
 * view_link.c
 *	  The keys that a view has because it shows their columns unchanged.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_rewrite.h"
#include "miscadmin.h"

#include "catalog/internal.h"
#include "catalog/lineage.h"

typedef struct ViewColumns
{
	EntityClass *view;
	Lineage *lineages; /* for each column; with no relid if it is computed */
} ViewColumns;

/* The first of the view's columns that shows this one, from the same scan as "beside"; else 0. */
static AttrNumber
find_shown(const ViewColumns *columns, const Lineage *beside, AttrNumber attnum)
{
	for (int i = 0; i < columns->view->ncolumns; i++)
	{
		if (columns->lineages[i].attnum == attnum &&
			come_from_one_scan(&columns->lineages[i], beside))
			return columns->view->columns[i].attnum;
	}
	return InvalidAttrNumber;
}

/* The key as the view has it, if "column" shows its first column and others show the rest. */
static ForeignKey *
shown_key(const ViewColumns *columns, int column, const ForeignKey *original)
{
	const Lineage *lineage = &columns->lineages[column];
	ForeignKey key = *original;

	if (key.referencing_columns[0] != lineage->attnum)
		return NULL;
	key.referencing_columns[0] = columns->view->columns[column].attnum;
	for (int i = 1; i < key.ncolumns; i++)
	{
		key.referencing_columns[i] = find_shown(columns, lineage, key.referencing_columns[i]);
		if (key.referencing_columns[i] == InvalidAttrNumber)
			return NULL;
	}
	key.referencing = columns->view->relid;
	key.checked = false;
	key.uninvited = true;
	key.name = key.reverse = NULL;
	if (key.origin != LINK_TO_VIEWED_ROW)
	{
		key.origin = LINK_OF_VIEW;
		key.is_loop |= original->referencing == original->referenced;
		key.inherited_names = list_concat(short_names(original), original->inherited_names);
	}
	return memcpy(palloc(sizeof(ForeignKey)), &key, sizeof(ForeignKey));
}

/* The key by which each row refers to itself; NULL if there is no primary key. */
static ForeignKey *
key_to_own_row(EntityClass *class)
{
	ForeignKey *key = palloc(sizeof(ForeignKey));
	ListCell *cell;

	*key = (ForeignKey){
		.origin = LINK_TO_VIEWED_ROW, .referencing = class->relid, .referenced = class->relid};
	foreach(cell, class_state(class)->primary_key)
	{
		const ClassColumn *column = &class->columns[lfirst_int(cell)];
		int n = key->ncolumns++;

		key->referencing_columns[n] = key->referenced_columns[n] = column->attnum;
		if (!find_key_operators(column->typid, column->typid, &key->operators[n],
								&key->referencing_operators[n]))
			return NULL;
	}
	return key->ncolumns > 0 && !class->has_children ? key : NULL;
}

static List *
add_shown_keys(List *keys, const ViewColumns *columns, int column, EntityClass *source)
{
	ForeignKey *own = key_to_own_row(source);
	List *originals = NIL;
	ListCell *cell;

	foreach(cell, all_forward_relationships(source))
		originals = lappend(originals, ((Relationship *) lfirst(cell))->key);
	foreach(cell, own != NULL ? lappend(originals, own) : originals)
	{
		ForeignKey *key = shown_key(columns, column, lfirst(cell));

		if (key != NULL)
			keys = lappend(keys, key);
	}
	return keys;
}

/* A column that is shown again adds only a second way to the same row. */
List *
keys_of_view(EntityClass *view)
{
	ViewColumns columns = {view, palloc0(sizeof(Lineage) * view->ncolumns)};
	List *queries = list_make1(view_query(view->relid));
	List *keys = NIL;

	for (int i = 0; i < view->ncolumns; i++)
	{
		if (!trace_output(queries, view->columns[i].attnum, &columns.lineages[i]))
			columns.lineages[i] = (Lineage){0};
	}
	for (int i = 0; i < view->ncolumns; i++)
	{
		const Lineage *lineage = &columns.lineages[i];
		EntityClass *source = OidIsValid(lineage->relid)
								  ? class_by_relid(class_state(view)->catalog, lineage->relid)
								  : NULL;

		CHECK_FOR_INTERRUPTS();
		if (source != NULL &&
			find_shown(&columns, lineage, lineage->attnum) == view->columns[i].attnum)
			keys = add_shown_keys(keys, &columns, i, source);
	}
	return keys;
}

List *
dependent_views(List *relids)
{
	List *views = NIL;
	ListCell *rule;
	ListCell *cell;

	for (int i = 0; i < list_length(relids) + list_length(views); i++)
	{
		Oid relid = i < list_length(relids) ? list_nth_oid(relids, i)
											: list_nth_oid(views, i - list_length(relids));

		CHECK_FOR_INTERRUPTS();
		foreach(rule, find_dependents(RelationRelationId, relid, RewriteRelationId))
		{
			List *rows = catalog_rows(RewriteRelationId, RewriteOidIndexId, Anum_pg_rewrite_oid,
									  lfirst_oid(rule), NULL);

			foreach(cell, rows)
				views = list_append_unique_oid(
					views, ((Form_pg_rewrite) GETSTRUCT((HeapTuple) lfirst(cell)))->ev_class);
			list_free_deep(rows);
		}
	}
	return views;
}
