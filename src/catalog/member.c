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

static char *
relationship_name(const Relationship *relationship, MemberLevel level)
{
	if (level == MEMBER_STEM)
		return relationship->stem;
	return level == MEMBER_LONG_NAME ? relationship->long_name : relationship->table_name;
}

static Member *
link_member(Catalog *catalog, EntityClass *class, Relationship *relationship, MemberLevel level)
{
	Member *member = make_member(catalog, level, relationship_name(relationship, level));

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

static List *
find_links(Catalog *catalog, EntityClass *class, const char *name, NameMatch match,
		   MemberLevel level)
{
	List *relationships =
		level == MEMBER_STEM ? forward_relationships(class) : class_relationships(class);
	List *members = NIL;
	ListCell *cell;

	foreach(cell, relationships)
	{
		const char *spelling = relationship_name(lfirst(cell), level);

		if (spelling != NULL && names_match(spelling, name, match))
			members = lappend(members, link_member(catalog, class, lfirst(cell), level));
	}
	return members;
}

List *
find_members(Catalog *catalog, EntityClass *class, const char *name, NameMatch match)
{
	List *members = find_columns(catalog, class, name, match);

	if (members == NIL)
		members = find_functions(catalog, class, name, match);
	for (int level = MEMBER_STEM; level <= MEMBER_TABLE_NAME && members == NIL; level++)
		members = find_links(catalog, class, name, match, level);
	return members;
}

List *
find_links_into(Catalog *catalog, EntityClass *class, Oid schema, const char *name, NameMatch match)
{
	List *members = NIL;
	ListCell *cell;

	for (int level = MEMBER_STEM; level <= MEMBER_TABLE_NAME && members == NIL; level++)
	{
		foreach(cell, find_links(catalog, class, name, match, level))
		{
			if (class_state(((Member *) lfirst(cell))->link->target)->namespace == schema)
				members = lappend(members, lfirst(cell));
		}
	}
	return members;
}

static bool
name_reaches(Catalog *catalog, EntityClass *class, const Member *member)
{
	List *found = find_members(catalog, class, member->name, MATCH_EXACT);
	const Member *first = list_length(found) == 1 ? linitial(found) : NULL;

	return first != NULL && first->level == member->level && first->link == member->link;
}

/* A Member for each name that reaches the relationship and nothing else, the shortest first. */
static List *
reachable_link_members(Catalog *catalog, EntityClass *class, Relationship *relationship)
{
	static const MemberLevel levels[] = {MEMBER_STEM, MEMBER_TABLE_NAME, MEMBER_LONG_NAME};
	List *members = NIL;

	CHECK_FOR_INTERRUPTS();
	for (size_t i = 0; i < lengthof(levels); i++)
	{
		Member *member;

		if (relationship_name(relationship, levels[i]) == NULL)
			continue;
		member = link_member(catalog, class, relationship, levels[i]);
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
	foreach(cell, class_relationships(class))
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
	Relationship *relationship = link_relationship(link);
	const char *names[] = {relationship->stem, relationship->table_name, relationship->long_name};
	Oid schema = class_state(link->target)->namespace;

	if (find_members(catalog, link->source, link->target->schema, MATCH_CASE_BLIND) != NIL)
		return NULL;
	for (size_t i = 0; i < lengthof(names); i++)
	{
		List *found = names[i] != NULL
						  ? find_links_into(catalog, link->source, schema, names[i], MATCH_EXACT)
						  : NIL;

		if (list_length(found) == 1 && ((Member *) linitial(found))->link == link)
			return psprintf("%s.%s", quote_rabbit_name(link->target->schema),
							quote_rabbit_name(names[i]));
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

char *
member_source(EntityClass *class, const Member *member)
{
	const Link *link = member->link;
	char *source;
	char *target;

	if (member->level == MEMBER_COLUMN)
		return pstrdup("column");
	if (member->level == MEMBER_FUNCTION)
		return psprintf("function %s(%s)", quote_rabbit_name(member->name), class_path(class));

	source = format_key_end(link->source, link->source_columns);
	target = format_key_end(link->target, link->target_columns);
	return psprintf("%s -> %s", link->forward ? source : target, link->forward ? target : source);
}
