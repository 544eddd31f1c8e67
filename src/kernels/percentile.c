/*
 * percentile.c
 *	  rabbit_percentile_cont(value, fractions) and rabbit_percentile_disc(value, fractions).
 *
 * They answer as the server's do for an array of fractions. The state is the group's values as they
 * came, and those of the wanted ranks are selected from it in linear time. A state that has spilled
 * is sorted instead.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "common/pg_prng.h"
#include "common/shortest_dec.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "kernels/store.h"

SQL_FUNCTION(rabbit_percentile_step);
SQL_FUNCTION(rabbit_percentile_cont_final);
SQL_FUNCTION(rabbit_percentile_disc_final);

typedef struct SampleType
{
	Packing packing;
	SortSupportData order;
} SampleType;

typedef struct Sample
{
	SampleType *type;
	ArrayType *fractions; /* as they were in the group's first row */
	int64 count;
	Store store;
} Sample;

/* A value that is wanted. */
typedef struct Pick
{
	int64 rank; /* from 0 */
	Datum *value;
} Pick;

static Sample *
begin_sample(FunctionCallInfo fcinfo)
{
	MemoryContext memory = aggregate_memory(fcinfo);
	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	SampleType *type = fcinfo->flinfo->fn_extra;
	Sample *sample;

	if (type == NULL)
	{
		type = palloc(sizeof(SampleType));
		type->packing = argument_packing(fcinfo, 1);
		type->order = (SortSupportData){.ssup_cxt = CurrentMemoryContext,
										.ssup_collation = type->packing.collation,
										.abbreviate = true};
		PrepareSortSupportFromOrderingOp(ordering_operator(&type->packing, false), &type->order);
		fcinfo->flinfo->fn_extra = type;
	}
	MemoryContextSwitchTo(memory);
	sample = palloc0(sizeof(Sample));
	sample->type = type;
	sample->fractions = PG_ARGISNULL(2) ? NULL : PG_GETARG_ARRAYTYPE_P_COPY(2);
	begin_store(&sample->store, memory);
	MemoryContextSwitchTo(caller);
	return sample;
}

Datum
rabbit_percentile_step(PG_FUNCTION_ARGS)
{
	Sample *sample = PG_ARGISNULL(0) ? begin_sample(fcinfo) : (Sample *) PG_GETARG_POINTER(0);

	if (!PG_ARGISNULL(1))
	{
		const Packing *packing = &sample->type->packing;
		Datum value = plain_value(packing, PG_GETARG_DATUM(1));

		make_room(&sample->store, packed_size(packing, value), fcinfo);
		pack_value(&sample->store.bytes, packing, value);
		sample->count++;
	}
	PG_RETURN_POINTER(sample);
}

/* A group's values, as they are selected from. */
typedef struct Candidates
{
	Datum *keys; /* the type's abbreviations of them, if it has any; else the same as "values" */
	Datum *values;
	SortSupport order;
	pg_prng_state random;
} Candidates;

static inline void
swap_datums(Datum *datums, int64 a, int64 b)
{
	Datum first = datums[a];

	datums[a] = datums[b];
	datums[b] = first;
}

static inline void
swap_candidates(const Candidates *all, int64 a, int64 b)
{
	swap_datums(all->values, a, b);
	if (all->keys != all->values)
		swap_datums(all->keys, a, b);
}

/*
 * Quickselect, among the values from "start" up to "end", for picks in the order of their ranks. A
 * random pivot leaves no order of the input slow, and its equals are set apart at once.
 */
static void
select_picks(Candidates *all, int64 start, int64 end, Pick *picks, int npicks)
{
	check_stack_depth();
	while (npicks > 0)
	{
		int64 equals = start;
		int64 greater = end;
		int nless = 0;
		Datum pivot;
		Datum pivot_key;

		CHECK_FOR_INTERRUPTS();
		swap_candidates(all, start, (int64) pg_prng_uint64_range(&all->random, start, end - 1));
		pivot = all->values[start];
		pivot_key = all->keys[start];
		for (int64 i = start + 1; i < greater;)
		{
			int side = compare_values(all->keys[i], pivot_key, all->order);

			if (side == 0 && all->keys != all->values)
				side =
					ApplySortAbbrevFullComparator(all->values[i], false, pivot, false, all->order);
			if (side < 0)
				swap_candidates(all, equals++, i++);
			else if (side > 0)
				swap_candidates(all, --greater, i);
			else
				i++;
		}

		while (nless < npicks && picks[nless].rank < equals)
			nless++;
		select_picks(all, start, equals, picks, nless);
		for (picks += nless, npicks -= nless; npicks > 0 && picks->rank < greater;
			 picks++, npicks--)
			*picks->value = pivot;
		start = greater;
	}
}

static void
pick_in_memory(const Sample *sample, Pick *picks, int npicks)
{
	Size size = sample->count * sizeof(Datum);
	Candidates all = {.values = palloc_extended(size, MCXT_ALLOC_HUGE),
					  .order = &sample->type->order};
	const char *next = sample->store.bytes.data;

	all.keys =
		all.order->abbrev_converter != NULL ? palloc_extended(size, MCXT_ALLOC_HUGE) : all.values;
	for (int64 i = 0; i < sample->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		all.values[i] = unpack_value(&next, &sample->type->packing);
		if (all.order->abbrev_converter != NULL)
			all.keys[i] = all.order->abbrev_converter(all.values[i], all.order);
	}
	pg_prng_seed(&all.random, sample->count);
	select_picks(&all, 0, sample->count, picks, npicks);
}

static void
pick_by_sorting(const Sample *sample, Pick *picks, int npicks)
{
	const Packing *packing = &sample->type->packing;
	Tuplesortstate *sort = begin_sort(packing);
	StoreReader reader = read_store(&sample->store, false);
	int64 passed = 0;
	Datum value = 0;

	while (more_to_read(&reader))
		tuplesort_putdatum(sort, unpack_value(&reader.next, packing), false);
	tuplesort_performsort(sort);
	for (int i = 0; i < npicks; i++)
	{
		if (picks[i].rank >= passed && !(tuplesort_skiptuples(sort, picks[i].rank - passed, true) &&
										 read_sorted(sort, &value)))
			elog(ERROR, "a sort has lost rows");
		passed = picks[i].rank + 1;
		*picks[i].value = value;
	}
	tuplesort_end(sort);
}

static int
compare_picks(const void *a, const void *b)
{
	int64 difference = ((const Pick *) a)->rank - ((const Pick *) b)->rank;

	return (difference > 0) - (difference < 0);
}

static void
make_picks(const Sample *sample, Pick *picks, int npicks)
{
	qsort(picks, npicks, sizeof(Pick), compare_picks);
	if (sample->store.spill == NULL)
		pick_in_memory(sample, picks, npicks);
	else
		pick_by_sorting(sample, picks, npicks);
}

static double
checked_fraction(Datum datum)
{
	double fraction = DatumGetFloat8(datum);

	if (!(fraction >= 0 && fraction <= 1))
		ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
				errmsg("percentile value %g is not between 0 and 1", fraction));
	return fraction;
}

/* A numeric that is converted back to the same double precision value. */
static Datum
shortest_numeric(Datum value)
{
	return DirectFunctionCall3(numeric_in,
							   CStringGetDatum(double_to_shortest_decimal(DatumGetFloat8(value))),
							   ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
}

/* In the server's order of operations, so as to round alike. It takes a numeric as a double. */
static Datum
interpolate(Oid typid, Datum low, Datum high, double share)
{
	if (typid == NUMERICOID)
		return shortest_numeric(interpolate(FLOAT8OID, DirectFunctionCall1(numeric_float8, low),
											DirectFunctionCall1(numeric_float8, high), share));
	if (typid == FLOAT8OID)
		return Float8GetDatum(DatumGetFloat8(low) +
							  share * (DatumGetFloat8(high) - DatumGetFloat8(low)));
	return DirectFunctionCall2(interval_pl,
							   DirectFunctionCall2(interval_mul,
												   DirectFunctionCall2(interval_mi, high, low),
												   Float8GetDatum(share)),
							   low);
}

static Datum
percentiles(FunctionCallInfo fcinfo, bool continuous)
{
	const Sample *sample = PG_ARGISNULL(0) ? NULL : (Sample *) PG_GETARG_POINTER(0);
	const Packing *packing;
	Datum *fractions;
	Datum *lows;
	Datum *highs;
	bool *nulls;
	Pick *picks;
	int npicks = 0;
	int count;

	if (sample == NULL || sample->count == 0 || sample->fractions == NULL)
		PG_RETURN_NULL();
	packing = &sample->type->packing;
	if (continuous && packing->typid != FLOAT8OID && packing->typid != INTERVALOID &&
		packing->typid != NUMERICOID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("cannot interpolate values of type %s", format_type_be(packing->typid)));

	deconstruct_array(sample->fractions, FLOAT8OID, sizeof(float8), FLOAT8PASSBYVAL,
					  TYPALIGN_DOUBLE, &fractions, &nulls, &count);
	lows = palloc0(count * sizeof(Datum));
	highs = palloc0(count * sizeof(Datum));
	picks = palloc(count * sizeof(Pick) * 2);
	for (int i = 0; i < count; i++)
	{
		double fraction = nulls[i] ? 0 : checked_fraction(fractions[i]);
		double place = continuous ? fraction * (double) (sample->count - 1)
								  : Max(ceil(fraction * (double) sample->count), 1) - 1;

		picks[npicks++] = (Pick){(int64) floor(place), &lows[i]};
		picks[npicks++] = (Pick){(int64) ceil(place), &highs[i]};
	}
	make_picks(sample, picks, npicks);

	for (int i = 0; i < count && continuous; i++)
	{
		double place = nulls[i] ? 0 : DatumGetFloat8(fractions[i]) * (double) (sample->count - 1);

		if (place > floor(place))
			lows[i] = interpolate(packing->typid, lows[i], highs[i], place - floor(place));
	}
	PG_RETURN_ARRAYTYPE_P(
		construct_md_array(lows, nulls, ARR_NDIM(sample->fractions), ARR_DIMS(sample->fractions),
						   ARR_LBOUND(sample->fractions), packing->typid, packing->length,
						   packing->by_value, packing->alignment));
}

Datum
rabbit_percentile_cont_final(PG_FUNCTION_ARGS)
{
	return percentiles(fcinfo, true);
}

Datum
rabbit_percentile_disc_final(PG_FUNCTION_ARGS)
{
	return percentiles(fcinfo, false);
}
