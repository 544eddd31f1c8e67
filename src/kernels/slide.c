/*
 * slide.c
 *	  rabbit_slide(NULL::result, aggregate, direction, tests, value, key, bound...)
 *
 * Over a window in the order of the key, it gives the aggregate of the values in those rows whose
 * keys pass the tests against the current row's bounds. Unlike a frame's, either end may go back.
 * The work is the distance that they move.
 *
 * The direction is a letter of RowShape's. The tests are separated by commas. Each is a KeyTest's
 * word, or else "before" or "after" to stop at the current row.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/varlena.h"

#include "kernels/key_test.h"
#include "kernels/moving.h"

SQL_FUNCTION(rabbit_slide);

enum
{
	AGGREGATE_ARGUMENT = 1,
	DIRECTION_ARGUMENT,
	TESTS_ARGUMENT,
	VALUE_ARGUMENT,
	KEY_ARGUMENT,
	FIRST_BOUND_ARGUMENT
};

/* One for each end, and one for an end that straddles two. */
#define NUM_BATCHES 3

typedef struct Entry
{
	NullableDatum key;
	NullableDatum value;
} Entry;

/*
 * Neighbouring rows. The server has one read pointer for a function, and on disk it would take a
 * step for each row between the two ends.
 */
typedef struct Batch
{
	MemoryContext memory;
	int first;
	int count;
	int capacity;
	Entry *entries;
	uint64 used; /* when it last was */
} Batch;

typedef struct Slide
{
	Packing key;
	Packing value;
	bool descending;
	bool nulls_first;
	bool ends_at_row;
	bool starts_at_row;
	List *tests;
	Moving *moving;
	MemoryContext scratch; /* for one step */
	Batch batches[NUM_BATCHES];
	uint64 clock;

	WindowObject window;
	int nrows;
	int start; /* "moving" has the rows from this one to just before "end" */
	int end;
} Slide;

static char *
text_argument(FunctionCallInfo fcinfo, int argno)
{
	bool isnull;
	Datum value = WinGetFuncArgCurrent(PG_WINDOW_OBJECT(), argno, &isnull);

	if (isnull)
		refuse_arguments(fcinfo, "The aggregate, the direction and the tests must not be NULL.");
	return TextDatumGetCString(value);
}

static void
read_tests(Slide *slide, FunctionCallInfo fcinfo)
{
	char *direction = text_argument(fcinfo, DIRECTION_ARGUMENT);
	int argno = FIRST_BOUND_ARGUMENT;
	List *words;
	ListCell *lc;

	if (strlen(direction) != 1 || strchr("aAdD", *direction) == NULL)
		refuse_arguments(fcinfo, "The direction is one of a, A, d and D.");
	slide->descending = *direction == 'd' || *direction == 'D';
	slide->nulls_first = *direction == 'A' || *direction == 'D';
	if (!SplitGUCList(text_argument(fcinfo, TESTS_ARGUMENT), ',', &words))
		refuse_arguments(fcinfo, "The tests are separated by commas.");
	foreach(lc, words)
	{
		if (strcmp(lfirst(lc), "before") == 0)
			slide->ends_at_row = true;
		else if (strcmp(lfirst(lc), "after") == 0)
			slide->starts_at_row = true;
		else
			slide->tests =
				lappend(slide->tests, make_key_test(fcinfo, &slide->key, lfirst(lc), &argno));
	}
}

static Slide *
make_slide(FunctionCallInfo fcinfo)
{
	MemoryContext memory = fcinfo->flinfo->fn_mcxt;
	MemoryContext caller = MemoryContextSwitchTo(memory);
	Slide *slide = palloc0(sizeof(Slide));

	slide->window = PG_WINDOW_OBJECT();
	slide->key = window_argument_packing(fcinfo, KEY_ARGUMENT);
	slide->value = window_argument_packing(fcinfo, VALUE_ARGUMENT);
	read_tests(slide, fcinfo);
	slide->moving = begin_moving(text_argument(fcinfo, AGGREGATE_ARGUMENT), &slide->value,
								 get_fn_expr_rettype(fcinfo->flinfo));
	slide->scratch = AllocSetContextCreate(memory, "Rabbit step", ALLOCSET_DEFAULT_SIZES);
	for (int i = 0; i < NUM_BATCHES; i++)
		slide->batches[i].memory =
			AllocSetContextCreate(memory, "Rabbit batch", ALLOCSET_DEFAULT_SIZES);
	MemoryContextSwitchTo(caller);
	return slide;
}

static void
begin_partition(Slide *slide)
{
	int64 nrows = WinGetPartitionRowCount(slide->window);

	if (nrows > PG_INT32_MAX)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("a flow with bounds cannot have more than %d values", PG_INT32_MAX));
	slide->nrows = (int) nrows;
	slide->start = slide->end = 0;
	clear_moving(slide->moving);
	for (int i = 0; i < NUM_BATCHES; i++)
		slide->batches[i].count = 0;
}

/* Adds the size of its copy to *bytes. */
static NullableDatum
fetch_argument(const Slide *slide, const Batch *batch, int argno, int row, Size *bytes)
{
	const Packing *packing = argno == KEY_ARGUMENT ? &slide->key : &slide->value;
	NullableDatum result;
	MemoryContext caller;

	result.value = WinGetFuncArgInPartition(slide->window, argno, row, WINDOW_SEEK_HEAD, false,
											&result.isnull, NULL);
	if (result.isnull || packing->by_value)
		return result;
	caller = MemoryContextSwitchTo(batch->memory);
	result.value = datumCopy(result.value, false, packing->length);
	*bytes += value_size(packing, result.value);
	MemoryContextSwitchTo(caller);
	return result;
}

/* With the row, a few before it for an end that goes back, and as many after it as fit. */
static void
fill_batch(const Slide *slide, Batch *batch, int row)
{
	Size room = Min((Size) work_mem * 1024 / NUM_BATCHES, MaxAllocSize);
	Size bytes = 0;

	MemoryContextReset(batch->memory);
	batch->first = Max(row - batch->capacity / 8, 0);
	batch->capacity = (int) Min(room / 2 / sizeof(Entry), (Size) (slide->nrows - batch->first));
	batch->entries = MemoryContextAlloc(batch->memory, batch->capacity * sizeof(Entry));
	for (batch->count = 0; batch->count < batch->capacity && bytes < room / 2; batch->count++)
	{
		Entry *entry = &batch->entries[batch->count];
		int place = batch->first + batch->count;

		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(slide->scratch);
		entry->key = fetch_argument(slide, batch, KEY_ARGUMENT, place, &bytes);
		entry->value = fetch_argument(slide, batch, VALUE_ARGUMENT, place, &bytes);
	}
	batch->capacity = batch->count;
}

static bool
batch_has(const Batch *batch, int row)
{
	return row >= batch->first && row - batch->first < batch->count;
}

/* It is valid until the next call, which also frees what has been made from it. */
static const Entry *
entry_at(Slide *slide, int row)
{
	Batch *batch = slide->batches;

	CHECK_FOR_INTERRUPTS();
	MemoryContextReset(slide->scratch);
	for (int i = 1; i < NUM_BATCHES && !batch_has(batch, row); i++)
	{
		if (batch_has(&slide->batches[i], row) || slide->batches[i].used < batch->used)
			batch = &slide->batches[i];
	}

	/* If large values fill it before the row is reached, the next try starts nearer. */
	while (!batch_has(batch, row))
		fill_batch(slide, batch, row);
	batch->used = ++slide->clock;
	return &batch->entries[row - batch->first];
}

/* Whether the row comes before the start, or else before the end. */
static bool
comes_before(Slide *slide, int row, bool start)
{
	NullableDatum key = entry_at(slide, row)->key;
	ListCell *lc;

	if (key.isnull)
		return slide->nulls_first;
	foreach(lc, slide->tests)
	{
		if (rules_out(lfirst(lc), key.value, start != slide->descending))
			return start;
	}
	return !start;
}

/* The first row from "least" to "most" that does not, looking from "row". */
static int
find_end(Slide *slide, bool start, int row, int least, int most)
{
	int from = row = Min(Max(row, least), most);

	while (row < most && comes_before(slide, row, start))
		row++;
	while (row <= from && row > least && !comes_before(slide, row - 1, start))
		row--;
	return row;
}

static void
add_rows(Slide *slide, int from, int to)
{
	for (int row = from; row < to; row++)
	{
		NullableDatum value = entry_at(slide, row)->value;

		if (!value.isnull)
			add_to_moving(slide->moving, value.value, row);
	}
}

static bool
take_rows(Slide *slide, int from, int to)
{
	for (int row = from; row < to; row++)
	{
		NullableDatum value = entry_at(slide, row)->value;

		if (!value.isnull && !take_from_moving(slide->moving, value.value, row))
			return false;
	}
	return true;
}

static void
move_to(Slide *slide, int start, int end)
{
	if (start < slide->end && end > slide->start &&
		(start >= slide->start || moves_both_ways(slide->moving)) &&
		take_rows(slide, slide->start, start) && take_rows(slide, end, slide->end))
	{
		add_rows(slide, start, slide->start);
		add_rows(slide, slide->end, end);
	}
	else
	{
		clear_moving(slide->moving);
		add_rows(slide, start, end);
	}
	slide->start = start;
	slide->end = end;
}

static bool
read_bounds(const Slide *slide)
{
	ListCell *lc;

	foreach(lc, slide->tests)
	{
		if (!read_test_arguments(lfirst(lc), slide->window))
			return false;
	}
	return true;
}

static void
move_to_current_row(Slide *slide)
{
	int row = (int) WinGetCurrentPosition(slide->window);
	int most = slide->ends_at_row ? row + 1 : slide->nrows;
	int start = find_end(slide, true, slide->start, slide->starts_at_row ? row : 0, most);

	move_to(slide, start, find_end(slide, false, slide->end, start, most));
}

Datum
rabbit_slide(PG_FUNCTION_ARGS)
{
	bool *begun = WinGetPartitionLocalMemory(PG_WINDOW_OBJECT(), sizeof(bool));
	NullableDatum result;
	Slide *slide;

	if (fcinfo->flinfo->fn_extra == NULL)
		fcinfo->flinfo->fn_extra = make_slide(fcinfo);
	slide = fcinfo->flinfo->fn_extra;
	if (!*begun)
		begin_partition(slide);
	*begun = true;

	if (read_bounds(slide))
	{
		MemoryContext caller = MemoryContextSwitchTo(slide->scratch);

		move_to_current_row(slide);
		MemoryContextSwitchTo(caller);
		result = moving_result(slide->moving);
	}
	else
		result = result_for_nothing(slide->moving);
	fcinfo->isnull = result.isnull;
	return result.value;
}
