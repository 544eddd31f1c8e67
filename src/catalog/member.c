/*
 * member.c
 *	  The names that an entity has: columns, functions over its row, and links.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/internal.h"

static Member *
make_member(Catalog *catalog, MemberLevel level, char *name)
{
	Member *member = MemoryContextAllocZero(catalog->context, sizeof(Member));

	member->level = level;
	member->name = name;
	return member;
}

static Member *
column_member(Catalog *catalog, EntityClass *class, int column)
{
	Member *member = make_member(catalog, MEMBER_COLUMN, class->columns[column].name);

	member->column = column;
	return member;
}

static Member *
link_member(Catalog *catalog, EntityClass *class, Relationship *relationship, const LinkName *name)
{
	Member *member = make_member(catalog, name->level, name->name);

	member->link = relationship_link(class, relationship);
	return member;
}

static List *
find_columns(Catalog *catalog, EntityClass *class, const char *name, NameMatch match)
{
	List *members = NIL;

	for (int i = 0; i < class->ncolumns; i++)
	{
		if (names_match(class->columns[i].name, name, match))
			members = lappend(members, column_member(catalog, class, i));
	}
	return members;
}

/*
 * The visible function of exactly this name whose one argument is the row. This is asked of every
 * link's name, so it avoids FuncnameGetCandidates(): that caches a list for each name, and the
 * server searches those lists one by one.
 */
static Oid
find_row_function(EntityClass *class, const char *name)
{
	oidvector *arguments = buildoidvector(&class->rowtype, 1);
	ListCell *cell;

	if (strlen(name) >= NAMEDATALEN)
		return InvalidOid;
	foreach(cell, function_search_path())
	{
		Oid function =
			GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
							PointerGetDatum(arguments), ObjectIdGetDatum(lfirst_oid(cell)));

		if (OidIsValid(function))
			return get_func_prokind(function) == PROKIND_FUNCTION ? function : InvalidOid;
	}
	return InvalidOid;
}

/* NULL if there is no such function. */
static Member *
function_member(Catalog *catalog, EntityClass *class, const char *name)
{
	Oid function = find_row_function(class, name);
	Member *member;

	if (!OidIsValid(function))
		return NULL;
	member = make_member(catalog, MEMBER_FUNCTION, MemoryContextStrdup(catalog->context, name));
	member->function = function;
	return member;
}

/* A NULL name matches every function. */
static List *
find_functions_case_blind(Catalog *catalog, EntityClass *class, const char *name)
{
	List *members = NIL;
	ListCell *cell;

	foreach(cell, find_dependents(TypeRelationId, class->rowtype, ProcedureRelationId))
	{
		char *spelling = get_func_name(lfirst_oid(cell));
		Member *member;

		CHECK_FOR_INTERRUPTS();
		if (spelling == NULL || (name != NULL && !names_match(spelling, name, MATCH_CASE_BLIND)))
			continue;
		member = function_member(catalog, class, spelling);
		if (member != NULL && member->function == lfirst_oid(cell))
			members = lappend(members, member);
	}
	return members;
}

static List *
find_functions(Catalog *catalog, EntityClass *class, const char *name, NameMatch match)
{
	Member *member;

	if (match == MATCH_CASE_BLIND)
		return find_functions_case_blind(catalog, class, name);
	member = function_member(catalog, class, name);
	return member != NULL ? list_make1(member) : NIL;
}

/* What is asked of a class's relationships. */
typedef struct LinkSearch
{
	const char *name;
	NameMatch match;
	MemberLevel first;
	MemberLevel last;
	Oid schema; /* of the target, if the query names it */
} LinkSearch;

static bool
leads_where_wanted(EntityClass *class, const Relationship *relationship, const LinkName *name,
				   Oid schema)
{
	const ForeignKey *key = relationship->key;
	Oid target = relationship->onward != NULL ? relationship->onward->referenced
				 : relationship->forward	  ? key->referenced
											  : key->referencing;

	if (OidIsValid(schema) && get_rel_namespace(target) != schema)
		return false;
	return name->level < MEMBER_FOUND_STEM || relationship->forward || !key->uninvited ||
		   (OidIsValid(schema) && relationship->onward == NULL) ||
		   is_within_reach(class, key->referencing);
}

static List *
search_links(Catalog *catalog, EntityClass *class, List *relationships, LinkSearch search)
{
	List *found = NIL;
	List *names = NIL;
	List *members = NIL;
	ListCell *relationship;
	ListCell *cell;

	foreach(relationship, relationships)
	{
		foreach(cell, ((Relationship *) lfirst(relationship))->names)
		{
			LinkName *name = lfirst(cell);

			if (name->level < search.first || name->level > search.last ||
				!names_match(name->name, search.name, search.match) ||
				!leads_where_wanted(class, lfirst(relationship), name, search.schema))
				continue;
			if (name->level < search.last)
				found = names = NIL;
			search.last = name->level;
			if (list_member_ptr(found, lfirst(relationship)))
				continue;
			found = lappend(found, lfirst(relationship));
			names = lappend(names, name);
		}
	}
	forboth(relationship, found, cell, names)
		members = lappend(members, link_member(catalog, class, lfirst(relationship), lfirst(cell)));
	return members;
}

/* A stem is the commonest name of a link, and needs no search for the keys that lead here. */
static List *
find_links(Catalog *catalog, EntityClass *class, const char *name, NameMatch match, Oid schema)
{
	LinkSearch search = {name, match, MEMBER_DECLARED, MEMBER_STEM, schema};
	List *members = search_links(catalog, class, forward_relationships(class), search);

	search.last = MEMBER_TABLE_NAME;
	if (members == NIL || declarations_about(catalog, class->relid, true) != NIL)
		members = search_links(catalog, class, class_relationships(class), search);
	return members;
}

static List *
find_found_links(Catalog *catalog, EntityClass *class, const char *name, Oid schema)
{
	List *members = NIL;

	for (int match = MATCH_EXACT; match <= MATCH_CASE_BLIND && members == NIL; match++)
		members =
			search_links(catalog, class, all_relationships(class, name, match, schema),
						 (LinkSearch){name, match, MEMBER_FOUND_STEM, MEMBER_VIEW_OF_ROW, schema});
	return members;
}

List *
find_members(Catalog *catalog, EntityClass *class, const char *name, NameMatch match)
{
	List *members = find_columns(catalog, class, name, match);

	if (members == NIL)
		members = find_functions(catalog, class, name, match);
	return members != NIL ? members : find_links(catalog, class, name, match, InvalidOid);
}

List *
find_found_members(Catalog *catalog, EntityClass *class, const char *name)
{
	return find_found_links(catalog, class, name, InvalidOid);
}

List *
find_links_into(Catalog *catalog, EntityClass *class, Oid schema, const char *name)
{
	List *members = find_links(catalog, class, name, MATCH_EXACT, schema);

	if (members == NIL)
		members = find_links(catalog, class, name, MATCH_CASE_BLIND, schema);
	return members != NIL ? members : find_found_links(catalog, class, name, schema);
}

static bool
name_reaches(Catalog *catalog, EntityClass *class, const Member *member)
{
	List *found = find_members(catalog, class, member->name, MATCH_EXACT);
	const Member *first;

	if (found == NIL && member->level >= MEMBER_FOUND_STEM &&
		find_members(catalog, class, member->name, MATCH_CASE_BLIND) == NIL)
		found = find_found_members(catalog, class, member->name);
	first = list_length(found) == 1 ? linitial(found) : NULL;
	return first != NULL && first->level == member->level && first->link == member->link;
}

/* A Member for each name that reaches the relationship and nothing else, the shortest first. */
static List *
reachable_link_members(Catalog *catalog, EntityClass *class, Relationship *relationship)
{
	List *members = NIL;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, relationship->names)
	{
		Member *member = link_member(catalog, class, relationship, lfirst(cell));

		if (name_reaches(catalog, class, member))
			members = lappend(members, member);
	}
	return members;
}

List *
list_members(Catalog *catalog, EntityClass *class)
{
	List *members = NIL;
	ListCell *cell;

	for (int i = 0; i < class->ncolumns; i++)
		members = lappend(members, column_member(catalog, class, i));
	foreach(cell, find_functions_case_blind(catalog, class, NULL))
	{
		if (name_reaches(catalog, class, lfirst(cell)))
			members = lappend(members, lfirst(cell));
	}
	foreach(cell, all_relationships(class, NULL, MATCH_EXACT, InvalidOid))
		members = list_concat(members, reachable_link_members(catalog, class, lfirst(cell)));
	return members;
}

char *
link_name(const Link *link)
{
	Catalog *catalog = class_state(link->source)->catalog;
	List *members = reachable_link_members(catalog, link->source, link_relationship(link));

	return members != NIL ? ((Member *) linitial(members))->name : NULL;
}

/* "archive.book", or NULL if that is ambiguous too, or the schema's name means something else. */
static const char *
qualified_link_path(Catalog *catalog, const Link *link)
{
	Oid schema = class_state(link->target)->namespace;
	ListCell *cell;

	if (find_members(catalog, link->source, link->target->schema, MATCH_CASE_BLIND) != NIL)
		return NULL;
	foreach(cell, link_relationship(link)->names)
	{
		const char *name = ((LinkName *) lfirst(cell))->name;
		List *found = find_links_into(catalog, link->source, schema, name);

		if (list_length(found) == 1 && ((Member *) linitial(found))->link == link)
			return psprintf("%s.%s", quote_rabbit_name(link->target->schema),
							quote_rabbit_name(name));
	}
	return NULL;
}

const char *
member_path(Catalog *catalog, EntityClass *class, const Member *member)
{
	char *name;

	if (member->link == NULL)
		return name_reaches(catalog, class, member) ? quote_rabbit_name(member->name) : NULL;
	name = link_name(member->link);
	return name != NULL ? quote_rabbit_name(name) : qualified_link_path(catalog, member->link);
}

char *
class_path(EntityClass *class)
{
	if (RelnameGetRelid(class->name) == class->relid)
		return pstrdup(quote_rabbit_name(class->name));
	return psprintf("%s.%s", quote_rabbit_name(class->schema), quote_rabbit_name(class->name));
}

static char *
format_key_end(EntityClass *class, List *columns)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	appendStringInfo(&text, "%s(", class_path(class));
	foreach(cell, columns)
		appendStringInfo(&text, "%s%s", foreach_current_index(cell) > 0 ? ", " : "",
						 quote_rabbit_name(class->columns[lfirst_int(cell)].name));
	appendStringInfoChar(&text, ')');
	return text.data;
}

const char *
link_origin_name(LinkOrigin origin)
{
	switch (origin)
	{
		case LINK_OF_CONSTRAINT:
			return NULL;
		case LINK_DECLARED:
			return "declared";
		case LINK_OF_PARTITION:
			return "key of a partition";
		case LINK_OF_VIEW:
			return "key under the view";
		case LINK_TO_VIEWED_ROW:
			return "row under the view";
		case LINK_THROUGH_JUNCTION:
			return "junction";
	}
	return NULL;
}

static char *
format_key(const Link *link)
{
	char *source = format_key_end(link->source, link->source_columns);
	char *target = format_key_end(link->target, link->target_columns);

	return psprintf("%s -> %s", link->forward ? source : target, link->forward ? target : source);
}

char *
member_source(EntityClass *class, const Member *member)
{
	const Link *link = member->link;

	if (member->level == MEMBER_COLUMN)
		return pstrdup("column");
	if (member->level == MEMBER_FUNCTION)
		return psprintf("function %s(%s)", quote_rabbit_name(member->name), class_path(class));
	if (link->origin == LINK_OF_CONSTRAINT)
		return format_key(link);
	return psprintf("%s: %s", link_origin_name(link->origin),
					format_key(link->origin == LINK_THROUGH_JUNCTION ? link->from_junction : link));
}
