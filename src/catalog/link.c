/*
 * link.c
 *	  The links that keys give a class, and what they prove.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/internal.h"
#include "catalog/type.h"
#include "compat.h"

Relationship *
make_relationship(ForeignKey *key, bool forward)
{
	Relationship relationship = {forward, key, name_key(key, forward)};

	return relationship.names != NIL
			   ? memcpy(palloc(sizeof(Relationship)), &relationship, sizeof(Relationship))
			   : NULL;
}

Relationship *
find_relationship(List *relationships, const ForeignKey *key, bool forward)
{
	ListCell *cell;

	foreach(cell, relationships)
	{
		Relationship *relationship = lfirst(cell);

		if (relationship->forward == forward && relationship->onward == NULL &&
			keys_are_same(relationship->key, key))
			return relationship;
	}
	return NULL;
}

/*
 * A key that is there twice is one relationship: the stronger constraint, with the declared names.
 */
static void
merge_key(Relationship *relationship, ForeignKey *key)
{
	if (key->checked && !relationship->key->checked)
		relationship->key = key;
	if (key->origin != LINK_DECLARED)
		return;
	relationship->key->name = key->name;
	relationship->key->reverse = key->reverse;
	relationship->key->uninvited = key->uninvited;
	relationship->names = name_key(relationship->key, relationship->forward);
}

static void
add_relationship(ClassState *state, ForeignKey *key, bool forward)
{
	Relationship *relationship = NULL;

	CHECK_FOR_INTERRUPTS();

	/* Renaming the other table or its columns could give a name another meaning. */
	if (!depend_on_relation(state->catalog, forward ? key->referenced : key->referencing))
		relationship = find_relationship(state->relationships, key, forward);

	if (relationship != NULL)
		merge_key(relationship, key);
	else if ((relationship = make_relationship(key, forward)) != NULL)
		state->relationships = lappend(state->relationships, relationship);
}

static void
read_relationships(ClassState *state, bool forward)
{
	MemoryContext caller = MemoryContextSwitchTo(state->catalog->context);
	ListCell *cell;

	foreach(cell, forward ? keys_from(&state->class) : keys_to(&state->class))
		add_relationship(state, lfirst(cell), forward);
	MemoryContextSwitchTo(caller);
}

List *
forward_relationships(EntityClass *class)
{
	ClassState *state = class_state(class);

	if (!state->outgoing_read)
		read_relationships(state, true);
	state->outgoing_read = true;
	return state->relationships;
}

List *
class_relationships(EntityClass *class)
{
	ClassState *state = class_state(class);

	forward_relationships(class);
	if (!state->incoming_read)
		read_relationships(state, false);
	state->incoming_read = true;
	return state->relationships;
}

static bool
columns_are_interchangeable(const ClassColumn *a, const ClassColumn *b, Oid equality)
{
	return a->typid == b->typid && a->typmod == b->typmod && a->collation == b->collation &&
		   equality == lookup_type_cache(a->typid, TYPECACHE_EQ_OPR)->eq_opr &&
		   equal_values_are_identical(a->typid, a->typmod, a->collation);
}

/*
 * Whether different values of a referencing column always reference different values. They need
 * not if the key compares more loosely than the column does, as when text references char(n).
 */
static bool
key_keeps_values_distinct(const ClassColumn *referencing, const ClassColumn *referenced,
						  Oid equality)
{
	Oid family = lookup_type_cache(referencing->typid, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	Oid compared_as =
		lookup_type_cache(referenced->typid, TYPECACHE_BTREE_OPFAMILY)->btree_opintype;

	if (referencing->collation != referenced->collation &&
		collation_is_loose(referenced->collation))
		return false;

	/* No implicit cast to these two loses a difference. */
	return compared_as == NUMERICOID || compared_as == TEXTOID || op_in_opfamily(equality, family);
}

static EntityClass *
class_at_end(Catalog *catalog, Oid relid)
{
	EntityClass *class = class_by_relid(catalog, relid);

	if (class == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("the table at the end of a link was concurrently dropped"));
	return class;
}

static Link *
build_link(Catalog *catalog, const ForeignKey *key, bool forward)
{
	EntityClass *referencing = class_at_end(catalog, key->referencing);
	EntityClass *referenced = class_at_end(catalog, key->referenced);
	List *referencing_columns = NIL;
	List *referenced_columns = NIL;
	List *distinct_columns = NIL;
	Link *link = palloc0(sizeof(Link));
	bool always_found;

	link->interchangeable = true;
	for (int i = 0; i < key->ncolumns; i++)
	{
		int from = column_index(referencing, key->referencing_columns[i]);
		int to = column_index(referenced, key->referenced_columns[i]);

		referencing_columns = lappend_int(referencing_columns, from);
		referenced_columns = lappend_int(referenced_columns, to);
		link->operators = lappend_oid(link->operators, key->operators[i]);
		if (!columns_are_interchangeable(&referencing->columns[from], &referenced->columns[to],
										 key->operators[i]))
			link->interchangeable = false;
		if (!forward &&
			key_keeps_values_distinct(&referencing->columns[from], &referenced->columns[to],
									  key->referencing_operators[i]))
			distinct_columns = lappend_int(distinct_columns, from);
	}

	link->origin = key->origin;
	link->forward = forward;
	link->source = forward ? referencing : referenced;
	link->target = forward ? referenced : referencing;
	link->source_columns = forward ? referencing_columns : referenced_columns;
	link->target_columns = forward ? referenced_columns : referencing_columns;

	/* A key binds neither the rows of an inheritance child nor a policy. */
	always_found = key->checked && !referencing->has_children &&
				   !class_state(referenced)->row_security &&
				   trust_foreign_key(catalog, key->constraint, referencing, referenced);
	link->proven = always_found && !referenced->has_children &&
				   schema_is_usable(class_state(referenced)->namespace) &&
				   columns_are_readable(referenced, referenced_columns);

	if (forward)
		link->cardinality = always_found && columns_are_not_null(referencing, referencing_columns)
								? CARDINALITY_SINGULAR
								: CARDINALITY_OPTIONAL;
	else
		link->cardinality = columns_are_unique(referencing, distinct_columns) ? CARDINALITY_OPTIONAL
																			  : CARDINALITY_PLURAL;
	return link;
}

static Link *
build_junction_link(Catalog *catalog, const Relationship *relationship)
{
	Link *link = palloc0(sizeof(Link));

	link->origin = LINK_THROUGH_JUNCTION;
	link->to_junction = build_link(catalog, relationship->key, false);
	link->from_junction = build_link(catalog, relationship->onward, true);
	link->source = link->to_junction->source;
	link->target = link->from_junction->target;
	link->cardinality = link->to_junction->cardinality = CARDINALITY_PLURAL;
	return link;
}

Link *
relationship_link(EntityClass *class, Relationship *relationship)
{
	if (relationship->link == NULL)
	{
		Catalog *catalog = class_state(class)->catalog;
		MemoryContext caller = MemoryContextSwitchTo(catalog->context);

		relationship->link = relationship->onward != NULL
								 ? build_junction_link(catalog, relationship)
								 : build_link(catalog, relationship->key, relationship->forward);
		MemoryContextSwitchTo(caller);
	}
	return relationship->link;
}

Relationship *
link_relationship(const Link *link)
{
	ListCell *cell;

	foreach(cell, list_concat_copy(class_state(link->source)->relationships,
								   class_state(link->source)->found))
	{
		if (((Relationship *) lfirst(cell))->link == link)
			return lfirst(cell);
	}
	elog(ERROR, "link is not among those of \"%s\"", link->source->name);
}

List *
class_links(EntityClass *class)
{
	List *links = NIL;
	ListCell *cell;

	foreach(cell, all_relationships(class, NULL, MATCH_EXACT, InvalidOid))
		links = lappend(links, relationship_link(class, lfirst(cell)));
	return links;
}

List *
links_of_column(EntityClass *class, int column)
{
	List *links = NIL;
	ListCell *cell;

	foreach(cell, all_forward_relationships(class))
	{
		const ForeignKey *key = ((Relationship *) lfirst(cell))->key;

		if (key->ncolumns == 1 && key->referencing_columns[0] == class->columns[column].attnum)
			links = lappend(links, relationship_link(class, lfirst(cell)));
	}
	return links;
}

static bool
are_opposite(const Relationship *a, const Relationship *b)
{
	if (a->onward != NULL && b->onward != NULL)
		return keys_are_same(a->key, b->onward) && keys_are_same(a->onward, b->key);
	return a->onward == b->onward && a->forward != b->forward && keys_are_same(a->key, b->key);
}

Link *
opposite_link(const Link *link)
{
	const Relationship *relationship = link_relationship(link);
	ListCell *cell;

	foreach(cell, all_relationships(link->target, NULL, MATCH_EXACT, InvalidOid))
	{
		if (are_opposite(relationship, lfirst(cell)))
			return relationship_link(link->target, lfirst(cell));
	}
	return NULL;
}
