/*
 * view.c
 *	  A view of rabbit_view() as its Rabbit query.
 *
 * A view's SQL has one form, which must outlive the keys. Its comment has the query, which can rely
 * on them for as long as they hold, and take the form that suits each reader. Anyone can write any
 * comment, so it counts only if it compiles, here and now, to the SQL that the view has.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "commands/comment.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "utils/builtins.h"
#include "utils/fmgrprotos.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "catalog/extension.h"
#include "compat.h"
#include "inlining/inliner.h"

/* What has been found out about a view since it last changed. */
typedef struct Verdict
{
	Oid view;
	uint32 useless_for; /* the reader_hash() for which it has no comment that compiles */
	uint32 serial;		/* of the compilation that was last compared with it */
	bool same;
} Verdict;

typedef struct ViewEntry
{
	Oid view;
	const char *comment;
	OrderUse order_use;
} ViewEntry;

static HTAB *verdicts = NULL;

static void
forget_verdict(Datum arg, Oid view)
{
	HASH_SEQ_STATUS scan;
	Verdict *verdict;

	if (OidIsValid(view))
	{
		hash_search(verdicts, &view, HASH_REMOVE, NULL);
		return;
	}
	hash_seq_init(&scan, verdicts);
	while ((verdict = hash_seq_search(&scan)) != NULL)
		hash_search(verdicts, &verdict->view, HASH_REMOVE, NULL);
}

/* The result lasts only until the catalog is next read. */
static Verdict *
verdict_on(Oid view)
{
	Verdict *verdict;
	bool found;

	if (verdicts == NULL)
	{
		verdicts = hash_create("Rabbit views", 16,
							   &(HASHCTL){.keysize = sizeof(Oid), .entrysize = sizeof(Verdict)},
							   HASH_ELEM | HASH_BLOBS);
		CacheRegisterRelcacheCallback(forget_verdict, 0);
	}
	verdict = hash_search(verdicts, &view, HASH_ENTER, &found);
	if (!found)
		*verdict = (Verdict){view};
	return verdict;
}

/* Never 0. */
static uint32
reader_hash(void)
{
	return hash_combine(GetUserId(), string_hash(namespace_search_path, PG_INT32_MAX)) | 1;
}

/* The view that the entry is the expansion of, or InvalidOid. */
static Oid
expanded_view(const RangeTblEntry *entry)
{
#if PG_VERSION_NUM < 160000
	/* A rule's action has OLD and NEW too, but they come after the table that is being changed. */
	List *rtable = entry->rtekind == RTE_SUBQUERY ? entry->subquery->rtable : NIL;

	if (list_length(rtable) < 2)
		return InvalidOid;
	entry = linitial(rtable);
	if (entry->rtekind != RTE_RELATION || entry->requiredPerms != ACL_SELECT)
		return InvalidOid;
#else
	if (entry->rtekind != RTE_SUBQUERY)
		return InvalidOid;
#endif
	return entry->relkind == RELKIND_VIEW ? entry->relid : InvalidOid;
}

bool
may_be_rabbit_view(const RangeTblEntry *entry)
{
	Oid view = expanded_view(entry);

	return view >= FirstNormalObjectId && !entry->security_barrier &&
		   entry->subquery->rowMarks == NIL && verdict_on(view)->useless_for != reader_hash();
}

/* Whether all roles that may read its tables, such as a view's owner, see the same rows. */
static bool
is_same_for_all_roles(Query *query)
{
	bool same = true;
	ListCell *table;
	ListCell *member;

	foreach(table, query_tables((Node *) query))
	{
		foreach(member, find_all_inheritors(lfirst_oid(table), NoLock, NULL))
		{
			HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(lfirst_oid(member)));

			if (!HeapTupleIsValid(tuple))
				continue;
			same &= !((Form_pg_class) GETSTRUCT(tuple))->relrowsecurity &&
					((Form_pg_class) GETSTRUCT(tuple))->relkind != RELKIND_FOREIGN_TABLE;
			ReleaseSysCache(tuple);
		}
	}
	return same;
}

/* As the server would print it. */
static char *
normal_sql(const char *sql)
{
	return pg_get_querydef(
		parse_analyze_fixedparams(linitial(raw_parser(sql, RAW_PARSE_DEFAULT)), sql, NULL, 0, NULL),
		false);
}

static bool
compiles_to_view(const CachedQuery *compiled, const ViewEntry *entry)
{
	CompiledQuery stored = {entry->comment, compiled->checked, SQL_TO_STORE, disabled_passes()};
	Datum definition;
	bool same;

	if (verdict_on(entry->view)->serial == compiled->serial)
		return verdict_on(entry->view)->same;
	definition = DirectFunctionCall1(pg_get_viewdef, ObjectIdGetDatum(entry->view));
	same = strcmp(normal_sql(TextDatumGetCString(definition)),
				  normal_sql(normal_sql(compile_form(&stored, NIL).sql))) == 0;
	*verdict_on(entry->view) = (Verdict){entry->view, 0, compiled->serial, same};
	return same;
}

static Node *
build_view(const OpenCall *call, void *state)
{
	const ViewEntry *entry = state;

	if (!compiles_to_view(call->compiled, entry))
		return NULL;
	return (Node *) call_subquery(call, InvalidOid,
								  query_sorts(call->compiled->checked->query) ? entry->order_use
																			  : ORDER_UNSEEN);
}

static ResultShape
view_shape(Oid view)
{
	Relation relation = relation_open(view, NoLock);
	TupleDesc columns = CreateTupleDescCopy(RelationGetDescr(relation));

	relation_close(relation, NoLock);
	columns->tdtypeid = RECORDOID;
	return (ResultShape){RECORDOID, columns, .is_set = true, .is_exact = true};
}

bool
inline_view(Inliner *inliner, RangeTblEntry *entry, OrderUse use, const Reading *reading)
{
	ViewEntry view = {expanded_view(entry), .order_use = use};
	Query *replacement = NULL;
	bool faulty = true;

	if (inliner->keeps_views || !may_be_rabbit_view(entry))
		return false;
	view.comment =
		OidIsValid(extension_schema()) ? GetComment(view.view, RelationRelationId, 0) : NULL;
	if (view.comment != NULL && is_same_for_all_roles(entry->subquery))
		replacement = (Query *) open_text(inliner, view.comment, view_shape(view.view), reading,
										  build_view, &view, &faulty);
	if (faulty)
		verdict_on(view.view)->useless_for = reader_hash();
	if (replacement == NULL)
		return false;
	copy_privilege_checks((Node *) entry->subquery, replacement);
	entry->subquery = replacement;
	inliner->has_views = true;
	return true;
}
