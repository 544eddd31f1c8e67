/*
 * rows.c
 *	  Rows that a kernel orders: some outputs, followed by the keys to order them by.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "utils/builtins.h"

#include "kernels/rows.h"

RowShape *
make_row_shape(int ncolumns, Packing *columns, char *directions)
{
	RowShape *shape = palloc(sizeof(RowShape));
	int nkeys = (int) strlen(directions);

	if (nkeys >= ncolumns || directions[strspn(directions, "adAD")] != '\0')
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg(
				"the directions must be one of \"a\", \"d\", \"A\" and \"D\" for each key, and a value must come before the keys"));
	*shape = (RowShape){ncolumns - nkeys, nkeys, columns, directions,
						palloc(nkeys * sizeof(SortSupportData))};
	for (int i = 0; i < nkeys; i++)
		prepare_order(&shape->order[i], &columns[shape->noutputs + i],
					  strchr("dD", directions[i]) != NULL, strchr("AD", directions[i]) != NULL);
	return shape;
}

/* The columns are the arguments after the directions. The shape is kept with the function. */
RowShape *
argument_row_shape(FunctionCallInfo fcinfo, int directions_argno)
{
	int ncolumns = PG_NARGS() - directions_argno - 1;
	MemoryContext caller;
	Packing *columns;

	if (fcinfo->flinfo->fn_extra != NULL)
		return fcinfo->flinfo->fn_extra;

	/* Parallel workers must agree on it. */
	if (!IsA(aggregate_argument(fcinfo, directions_argno), Const) || PG_ARGISNULL(directions_argno))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the directions must be a constant"));

	caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	columns = palloc(ncolumns * sizeof(Packing));
	for (int i = 0; i < ncolumns; i++)
		columns[i] = argument_packing(fcinfo, directions_argno + 1 + i);
	fcinfo->flinfo->fn_extra =
		make_row_shape(ncolumns, columns, text_to_cstring(PG_GETARG_TEXT_PP(directions_argno)));
	MemoryContextSwitchTo(caller);
	return fcinfo->flinfo->fn_extra;
}

/*
 * Makes a row fit to be packed, and returns the most room that it can take. A value on disk is left
 * there, since its row may yet be dropped.
 */
Size
settle_row(const RowShape *shape, NullableDatum *row)
{
	Size size = shape->noutputs + shape->nkeys;

	for (int i = 0; i < shape->noutputs + shape->nkeys; i++)
	{
		struct varlena *pointer = (struct varlena *) DatumGetPointer(row[i].value);

		if (row[i].isnull)
			continue;
		if (shape->columns[i].length == -1 && VARATT_IS_EXTERNAL(pointer) &&
			!VARATT_IS_EXTERNAL_ONDISK(pointer))
			row[i].value = PointerGetDatum(detoast_external_attr(pointer));
		size += packed_size(&shape->columns[i], row[i].value);
	}
	return size;
}

static void
pack_columns(StringInfo out, const Packing *columns, const NullableDatum *values, int count)
{
	for (int i = 0; i < count; i++)
	{
		pack_bytes(out, &values[i].isnull, 1);
		if (!values[i].isnull)
			pack_value(out, &columns[i], values[i].value);
	}
}

void
pack_row(StringInfo out, const RowShape *shape, const NullableDatum *row)
{
	pack_columns(out, shape->columns + shape->noutputs, row + shape->noutputs, shape->nkeys);
	pack_columns(out, shape->columns, row, shape->noutputs);
}

static void
unpack_columns(const char **next, const Packing *columns, NullableDatum *values, int count)
{
	for (int i = 0; i < count; i++)
	{
		values[i].isnull = *(*next)++;
		values[i].value = values[i].isnull ? 0 : unpack_value(next, &columns[i]);
	}
}

void
unpack_keys(const char **next, const RowShape *shape, NullableDatum *keys)
{
	unpack_columns(next, shape->columns + shape->noutputs, keys, shape->nkeys);
}

void
unpack_outputs(const char **next, const RowShape *shape, NullableDatum *outputs)
{
	unpack_columns(next, shape->columns, outputs, shape->noutputs);
}
