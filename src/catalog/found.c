/*
 * found.c
 *	  Relationships that nobody made: of partitioned tables, of views, and through junctions.
 *
 * They are looked for only when a name is otherwise unknown, and then only as far
 * as that name needs, since a table may have thousands of neighbours.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"

#include "catalog/internal.h"

static void
add_found(ClassState *state, ForeignKey *key, bool forward)
{
	Relationship *relationship;

	if (key == NULL || find_relationship(state->relationships, key, forward) != NULL ||
		find_relationship(state->found, key, forward) != NULL)
		return;
	depend_on_relation(state->catalog, forward ? key->referenced : key->referencing);
	relationship = make_relationship(key, forward);
	if (relationship != NULL)
		state->found = lappend(state->found, relationship);
}

/* NULL if either has just been dropped. */
static ForeignKey *
key_for_ancestor(const ForeignKey *of_partition, Oid ancestor)
{
	ForeignKey *key = memcpy(palloc(sizeof(ForeignKey)), of_partition, sizeof(ForeignKey));

	key->origin = LINK_OF_PARTITION;
	key->referencing = ancestor;
	key->checked = false;
	key->name = key->reverse = NULL;
	for (int i = 0; i < key->ncolumns; i++)
	{
		char *column = get_attname(of_partition->referencing, key->referencing_columns[i], true);

		if (column == NULL || (key->referencing_columns[i] = get_attnum(ancestor, column)) <= 0)
			return NULL;
	}
	return key;
}

static void
inherit_from_partitions(ClassState *state)
{
	List *family = find_all_inheritors(state->class.relid, NoLock, NULL);
	ListCell *partition;
	ListCell *cell;

	for_each_from(partition, family, 1)
	{
		foreach(cell, keys_from_unlocked(state->catalog, lfirst_oid(partition)))
		{
			const ForeignKey *key = lfirst(cell);

			if (key->origin == LINK_OF_CONSTRAINT)
				add_found(state, key_for_ancestor(key, state->class.relid), true);
		}
	}
}

static void
find_inherited(ClassState *state)
{
	EntityClass *class = &state->class;
	ListCell *cell;

	/* Views can be made to read each other. */
	check_stack_depth();
	if (state->inherited_read)
		return;
	state->inherited_read = true;
	forward_relationships(class);
	if (class->relkind == RELKIND_PARTITIONED_TABLE)
		inherit_from_partitions(state);
	foreach(cell, class->relkind == RELKIND_VIEW || class->relkind == RELKIND_MATVIEW
					  ? keys_of_view(class)
					  : NIL)
		add_found(state, lfirst(cell), true);
}

List *
all_forward_relationships(EntityClass *class)
{
	ClassState *state = class_state(class);
	MemoryContext caller = MemoryContextSwitchTo(state->catalog->context);
	List *forward = NIL;
	ListCell *cell;

	find_inherited(state);
	MemoryContextSwitchTo(caller);
	foreach(cell, list_concat_copy(state->relationships, state->found))
	{
		if (((Relationship *) lfirst(cell))->forward)
			forward = lappend(forward, lfirst(cell));
	}
	return forward;
}

static void
find_partitioned(ClassState *state)
{
	ListCell *cell;
	ListCell *ancestor;

	if (state->partitioned_read)
		return;
	state->partitioned_read = true;
	foreach(cell, class_relationships(&state->class))
	{
		const Relationship *relationship = lfirst(cell);
		const ForeignKey *key = relationship->key;

		CHECK_FOR_INTERRUPTS();
		if (relationship->forward || key->origin != LINK_OF_CONSTRAINT ||
			!get_rel_relispartition(key->referencing))
			continue;
		foreach(ancestor, get_partition_ancestors(key->referencing))
			add_found(state, key_for_ancestor(key, lfirst_oid(ancestor)), false);
	}
}

/*
 * Anyone who can create a view can give another's table a link to it, and reading a view runs its
 * author's functions. So it has to be where the user looks for names anyway.
 */
bool
is_within_reach(EntityClass *source, Oid relid)
{
	Oid schema = get_rel_namespace(relid);

	return schema == class_state(source)->namespace || isTempNamespace(schema) ||
		   list_member_oid(function_search_path(), schema);
}

static void
try_view(ClassState *state, Oid relid)
{
	char relkind = get_rel_relkind(relid);
	EntityClass *view;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	if ((relkind != RELKIND_VIEW && relkind != RELKIND_MATVIEW) ||
		list_member_oid(state->views_tried, relid))
		return;
	state->views_tried = lappend_oid(state->views_tried, relid);
	view = class_by_relid(state->catalog, relid);
	foreach(cell, view != NULL ? all_forward_relationships(view) : NIL)
	{
		ForeignKey *key = ((Relationship *) lfirst(cell))->key;

		if (key->referenced == state->class.relid)
			add_found(state, key, false);
	}
}

static void
try_views_named(ClassState *state, const char *name, NameMatch match, Oid schema)
{
	List *schemas =
		OidIsValid(schema)
			? list_make1_oid(schema)
			: lappend_oid(lappend_oid(list_copy(function_search_path()), state->namespace),
						  LookupNamespaceNoError("pg_temp"));
	ListCell *spelling;
	ListCell *cell;

	depend_on_class_name(state->catalog, name);
	foreach(spelling, find_spellings(RelationRelationId, name, match))
	{
		foreach(cell, schemas)
			try_view(state, get_relname_relid(lfirst(spelling), lfirst_oid(cell)));
	}
}

/* A link to a view is named "view" or "view_by_label". */
static void
find_views_by_name(ClassState *state, const char *name, NameMatch match, Oid schema)
{
	try_views_named(state, name, match, schema);
	for (int length = 1; length < NAMEDATALEN && name[length - 1] != '\0'; length++)
	{
		if (pg_strncasecmp(name + length, "_by_", 4) == 0)
			try_views_named(state, pnstrdup(name, length), match, schema);
	}
}

static void
find_all_views(ClassState *state)
{
	List *relids = list_make1_oid(state->class.relid);
	ListCell *cell;

	foreach(cell, list_concat_copy(state->relationships, state->found))
	{
		const Relationship *relationship = lfirst(cell);

		if (!relationship->forward)
			relids = lappend_oid(relids, relationship->key->referencing);
	}
	foreach(cell, dependent_views(relids))
	{
		if (is_within_reach(&state->class, lfirst_oid(cell)))
			try_view(state, lfirst_oid(cell));
	}
}

static Bitmapset *
referencing_columns(EntityClass *junction, const ForeignKey *key)
{
	Bitmapset *columns = NULL;

	for (int i = 0; i < key->ncolumns; i++)
		columns = bms_add_member(columns, column_index(junction, key->referencing_columns[i]));
	return columns;
}

static bool
keys_make_junction(EntityClass *junction, const ForeignKey *back, const ForeignKey *onward)
{
	Bitmapset *first = referencing_columns(junction, back);
	Bitmapset *second = referencing_columns(junction, onward);
	Bitmapset *both = bms_union(first, second);
	ListCell *key;
	ListCell *cell;

	if (bms_equal(both, first) || bms_equal(both, second))
		return false;
	foreach(key,
			lappend(list_copy(class_state(junction)->keys), class_state(junction)->primary_key))
	{
		Bitmapset *columns = NULL;

		foreach(cell, (List *) lfirst(key))
			columns = bms_add_member(columns, lfirst_int(cell));
		if (bms_equal(columns, both))
			return true;
	}
	return false;
}

/* Whether it is worth locking. */
static bool
may_be_junction(ClassState *state, const ForeignKey *back, const char *name, NameMatch match)
{
	ListCell *key;
	ListCell *cell;

	foreach(key, keys_from_unlocked(state->catalog, back->referencing))
	{
		foreach(cell, keys_are_same(back, lfirst(key)) ? NIL : name_junction(back, lfirst(key)))
		{
			if (name == NULL || names_match(((LinkName *) lfirst(cell))->name, name, match))
				return true;
		}
	}
	return false;
}

static void
try_junction(ClassState *state, ForeignKey *back)
{
	EntityClass *junction = class_by_relid(state->catalog, back->referencing);
	ListCell *cell;

	state->junctions_tried = lappend(state->junctions_tried, back);
	foreach(cell, junction != NULL ? forward_relationships(junction) : NIL)
	{
		const Relationship *onward = lfirst(cell);
		Relationship *relationship;

		if (!onward->forward || !keys_make_junction(junction, back, onward->key))
			continue;
		relationship = palloc(sizeof(Relationship));
		*relationship = (Relationship){false, back, name_junction(back, onward->key), onward->key};
		state->found = lappend(state->found, relationship);
	}
}

static void
find_junctions(ClassState *state, const char *name, NameMatch match)
{
	ListCell *cell;

	foreach(cell, class_relationships(&state->class))
	{
		const Relationship *relationship = lfirst(cell);
		ForeignKey *back = relationship->key;

		if (!relationship->forward && !list_member_ptr(state->junctions_tried, back) &&
			may_be_junction(state, back, name, match))
			try_junction(state, back);
	}
}

List *
all_relationships(EntityClass *class, const char *name, NameMatch match, Oid schema)
{
	ClassState *state = class_state(class);
	MemoryContext caller = MemoryContextSwitchTo(state->catalog->context);

	find_inherited(state);
	find_partitioned(state);
	if (!state->all_found)
		find_junctions(state, name, match);
	if (name != NULL && (!state->all_found || OidIsValid(schema)))
		find_views_by_name(state, name, match, schema);
	else if (!state->all_found)
		find_all_views(state);
	state->all_found |= name == NULL;
	MemoryContextSwitchTo(caller);
	return list_concat_copy(state->relationships, state->found);
}
