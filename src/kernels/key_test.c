/*
 * key_test.c
 *	  A test of a row's key against the current row's bound, for rabbit_slide().
 */
#include "postgres.h"

#include <math.h>

#include "access/nbtree.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/typcache.h"

#include "kernels/key_test.h"

typedef enum Measure
{
	MEASURE_KEY,
	MEASURE_AHEAD,
	MEASURE_BEHIND,
	MEASURE_NEAR
} Measure;

struct KeyTest
{
	Measure measure;
	bool wants_less;
	bool takes_equals;
	int argno;
	Oid typid;
	Oid collation;
	FmgrInfo compare_key;
	FmgrInfo subtract;
	FmgrInfo compare_gap;
	Datum bound;
	Datum amount;
};

static Oid
comparison_function(Oid key, Oid bound)
{
	TypeCacheEntry *type = lookup_type_cache(key, TYPECACHE_BTREE_OPFAMILY);
	Oid function = get_opfamily_proc(type->btree_opf, type->btree_opintype,
									 bound == key ? type->btree_opintype : bound, BTORDER_PROC);

	if (!OidIsValid(function) || (bound != key && get_typtype(bound) == TYPTYPE_PSEUDO))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("could not identify a comparison function for types %s and %s",
					   format_type_be(key), format_type_be(bound)));
	return function;
}

static Oid
bound_type(FunctionCallInfo fcinfo, int argno)
{
	if (argno >= PG_NARGS())
		refuse_arguments(fcinfo, "There are too few bounds for the tests.");
	return window_argument_packing(fcinfo, argno).typid;
}

static void
prepare_gap(FunctionCallInfo fcinfo, KeyTest *test, Oid key, Oid bound, Oid amount)
{
	Oid minus = OpernameGetOprid(list_make2(makeString("pg_catalog"), makeString("-")), key, bound);

	if (!OidIsValid(minus) || minus >= FirstGenbkiObjectId || key != bound ||
		get_typtype(key) == TYPTYPE_PSEUDO)
		refuse_arguments(
			fcinfo, "A gap needs a key and a bound of one type that has a built-in subtraction.");
	fmgr_info(get_opcode(minus), &test->subtract);
	fmgr_info(comparison_function(get_op_rettype(minus), amount), &test->compare_gap);
}

static Measure
find_measure(FunctionCallInfo fcinfo, const char *name)
{
	static const char *const names[] = {"", "ahead", "behind", "near"};

	for (int measure = 0; measure < lengthof(names); measure++)
	{
		if (strcmp(name, names[measure]) == 0)
			return measure;
	}
	refuse_arguments(fcinfo, "A test is unknown.");
	pg_unreachable();
}

KeyTest *
make_key_test(FunctionCallInfo fcinfo, const Packing *key, const char *word, int *argno)
{
	const char *sign = word + strcspn(word, "<>");
	Oid bound = bound_type(fcinfo, *argno);
	KeyTest *test = palloc0(sizeof(KeyTest));

	test->measure = find_measure(fcinfo, pnstrdup(word, sign - word));
	if (sign[0] == '\0' || (sign[1] != '\0' && strcmp(sign + 1, "=") != 0) ||
		(test->measure == MEASURE_NEAR && sign[0] != '<'))
		refuse_arguments(fcinfo, "A test has no comparison that suits it.");
	test->wants_less = sign[0] == '<';
	test->takes_equals = sign[1] == '=';
	test->argno = (*argno)++;
	test->typid = key->typid;
	test->collation = key->collation;
	fmgr_info(comparison_function(key->typid, bound), &test->compare_key);
	if (test->measure != MEASURE_KEY)
		prepare_gap(fcinfo, test, key->typid, bound, bound_type(fcinfo, (*argno)++));
	return test;
}

bool
read_test_arguments(KeyTest *test, WindowObject window)
{
	bool isnull;

	test->bound = WinGetFuncArgCurrent(window, test->argno, &isnull);
	if (!isnull && test->measure != MEASURE_KEY)
		test->amount = WinGetFuncArgCurrent(window, test->argno + 1, &isnull);
	return !isnull;
}

static int
compare(const KeyTest *test, FmgrInfo *function, Datum a, Datum b)
{
	return DatumGetInt32(FunctionCall2Coll(function, test->collation, a, b));
}

static bool
is_nan(Oid typid, Datum key)
{
	return typid == NUMERICOID	? numeric_is_nan(DatumGetNumeric(key))
		   : typid == FLOAT8OID ? isnan(DatumGetFloat8(key))
								: typid == FLOAT4OID && isnan(DatumGetFloat4(key));
}

/* Whether the key, if it fails, does so for being too low or else too high. */
static bool
fails_on_side(KeyTest *test, Datum key, bool low)
{
	if (test->measure == MEASURE_NEAR)
		return (compare(test, &test->compare_key, key, test->bound) < 0) == low;
	if (test->measure != MEASURE_BEHIND)
		return test->wants_less != low;

	/* NaN is far behind any bound, but is sorted last. */
	return (test->wants_less && !is_nan(test->typid, key)) == low;
}

bool
rules_out(KeyTest *test, Datum key, bool low)
{
	bool behind = test->measure == MEASURE_NEAR ? low : test->measure == MEASURE_BEHIND;
	int order;

	if (!fails_on_side(test, key, low))
		return false;
	if (test->measure == MEASURE_KEY)
		order = compare(test, &test->compare_key, key, test->bound);
	else
		order = compare(
			test, &test->compare_gap,
			FunctionCall2(&test->subtract, behind ? test->bound : key, behind ? key : test->bound),
			test->amount);
	return order == 0 ? !test->takes_equals : (order < 0) != test->wants_less;
}
