/*
 * run.c
 *	  Running a query under the snapshot that plain SQL would have had.
 *
 * The order matters. The tables are locked first, since a wait can change both
 * the query and the snapshot. Then the snapshot is settled, and only then is it
 * known which constraints hold under it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/instrument.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"

#include "exec/run.h"
#include "exec/snapshot.h"

typedef struct Attempt
{
	const CachedQuery *query;
	uint64 changes; /* count_changes() when the query was known to be current */
	bool abandoned;
	RowCallback receive;
	void *state;
} Attempt;

static void
switch_query(CachedQuery *volatile *query, const RabbitSource *source, int nargs)
{
	CachedQuery *former = *query;

	*query = acquire_query(source, nargs);
	release_query(former);
}

void
with_query(const RabbitSource *source, int nargs, bool read_only, QueryUser use, void *state)
{
	CachedQuery *volatile query = acquire_query(source, nargs);

	PG_TRY();
	{
		RabbitSource again = *source;
		bool renewed;

		again.quiet = true;
		again.fixed_amounts = query->wants_amounts && source->params != NULL;
		if (again.fixed_amounts)
			switch_query(&query, &again, nargs);

		renewed = read_only && new_files_hide_rows(query->new_files);
		if (renewed)
			push_renewed_snapshot();
		again.doubts = find_doubts(query->checked->reads, read_only);
		if (again.doubts != NIL)
		{
			switch_query(&query, &again, nargs);

			/* It reads tables that the keys had made needless. */
			if (!renewed && read_only && new_files_hide_rows(query->new_files))
			{
				renewed = true;
				push_renewed_snapshot();
			}
		}
		use(query, state);
		if (renewed)
			PopActiveSnapshot();
	}
	PG_FINALLY();
	{
		release_query(query);
	}
	PG_END_TRY();
}

bool
query_still_holds(uint32 serial)
{
	CachedQuery *query = reacquire_query(serial);
	volatile bool holds = false;

	if (query == NULL)
		return false;
	PG_TRY();
	{
		note_execution(query);
		holds = query->listed && !new_files_hide_rows(query->new_files) &&
				find_doubts(query->checked->reads, true) == NIL;
	}
	PG_FINALLY();
	{
		release_query(query);
	}
	PG_END_TRY();
	return holds;
}

static void
abandon_if_rows_are_hidden(void *state)
{
	Attempt *attempt = state;
	const CachedQuery *query = attempt->query;

	attempt->abandoned = new_files_hide_rows(
		count_changes() == attempt->changes ? query->new_files : find_new_files(query->children));
	if (attempt->abandoned)
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg_internal("a partition was rewritten"));
}

static void
pass_row_on(void *state, const SqlRow *row)
{
	Attempt *attempt = state;

	attempt->receive(attempt->state, row);
}

/*
 * The server locks a partition only as it starts the statement, when the snapshot has been chosen.
 * An error is the one way to stop it then, before it has computed a row.
 */
static void
attempt_statement(Attempt *attempt, const Statement *statement, ParamListInfo params)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	attempt->abandoned = false;
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(caller);
	PG_TRY();
	{
		run_statement(statement, params, true,
					  &(RowSink){abandon_if_rows_are_hidden, pass_row_on, attempt});
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
	}
	PG_END_TRY();

	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;
	if (error != NULL && !attempt->abandoned)
		ReThrowError(error);
}

static int64
pages_touched(void)
{
	return pgBufferUsage.shared_blks_hit + pgBufferUsage.shared_blks_read +
		   pgBufferUsage.local_blks_hit + pgBufferUsage.local_blks_read;
}

void
run_query(CachedQuery *query, ParamListInfo params, bool serial, bool read_only,
		  RowCallback receive, void *state)
{
	Attempt attempt = {query, count_changes(), false, receive, state};
	const Statement *statement = pick_statement(query->forms, params, serial);
	int64 pages = pages_touched();
	int renewals = 0;

	if (query->children == NIL || !read_only || !snapshot_can_be_renewed())
		run_statement(statement, params, read_only, &(RowSink){NULL, receive, state});
	else
	{
		for (attempt_statement(&attempt, statement, params); attempt.abandoned; renewals++)
		{
			push_renewed_snapshot();
			attempt_statement(&attempt, statement, params);
		}
	}
	while (renewals-- > 0)
		PopActiveSnapshot();
	note_work(query->forms, pages_touched() - pages);
	note_execution(query);
}
