/*
 * checker.h
 *	  What the files of the checker share.
 *
 * check_node() turns a syntax node and the type of its input into a Term.
 */
#ifndef RABBIT_CHECKER_H
#define RABBIT_CHECKER_H

#include "parser/parse_func.h"
#include "parser/parse_node.h"
#include "utils/jsonb.h"

#include "catalog/scope.h"
#include "check/check.h"

typedef struct Definition Definition;

/* Every ValueType that the checker makes is the head of one of these. */
typedef struct TypeNotes
{
	ValueType type;
	Definition *aliases; /* latest first; being part of the type, they travel with the values */
	int size;			 /* of the type as a tree */

	/*
	 * It has no values: it is the type of null, of [], or of what is computed from those. If it is
	 * not untyped then it is a guess, which gives way where it does not fit.
	 */
	bool always_missing;
	bool no_elements; /* an array that is made of [] alone, and so of text only by a guess */
	bool whole;		  /* its values have no fraction, though the SQL type allows one */
	bool collated;	  /* by collate(), which overrules the collation of what it meets */

	/* For hints: the combinator that built this record, and what it was built from. */
	const char *built_by;
	ValueType *built_from;

	/* The column that its values come from. */
	EntityClass *owner;
	int column;
} TypeNotes;

/*
 * What a term was made from, if its context may still choose its type: a text literal, null, a
 * list, a JSON parameter like one of those, or a combinator that only passes such values on.
 */
typedef struct Pending
{
	int location;
	bool in_branch;
	char *text;
	List *items; /* Terms */
	struct Parameter *parameter;
	struct Call *call;
} Pending;

/* What a term reads besides its input. */
#define READS_MEMBERS 0x01 /* of the flow */
#define READS_ORDER 0x02   /* of the flow */
#define READS_KEPT 0x04	   /* by the input, or by any other value */

/* A typed query, and what only the checker needs to know of it. */
typedef struct Term
{
	TypedQuery *query; /* read it with term_query() */
	Pending *pending;
	ValueType *type;
	QueryCardinality cardinality;
	int size; /* nodes, counting a shared one at each use */

	SyntaxNode *syntax;	   /* where it was written */
	char *name;			   /* as a field; NULL if it has none */
	char *step_before;	   /* the name of a path's last step but one */
	SyntaxNode *direction; /* the call of asc or desc that marks it */
	bool descending;
	bool attribute;	   /* a bare name for something that the input has */
	bool constant;	   /* it does not depend on its input */
	bool is_condition; /* its last step is a comparison or the like */
	bits8 reads;
	List *parts; /* Terms, as they were written: the fields of record(), or the items of a list */

} Term;

/* One "given". It is open while its arguments are being checked. */
typedef struct Binder
{
	bool open;
} Binder;

/* The flow of what is being checked, as far as warnings need to know it. */
typedef struct Flow
{
	const struct Flow *parents;
	const TypedQuery *values; /* of each parent */
	bool alone;				  /* it has one input */
	bool crosses;			  /* it has the values of several parents */
} Flow;

/* What "outer" is in the arguments that a combinator evaluates per value. */
typedef struct Outer
{
	const struct Call *call;
	Term *given; /* NULL until it is read */
	Term *reader;
	Binder binder;
	struct Outer *next;
} Outer;

typedef struct Surroundings
{
	const Flow *flow;
	Outer *outer;
} Surroundings;

/* An alias. */
struct Definition
{
	char *name;
	Term *term;
	List *binders;	  /* of the parameters that it reads */
	int number;		  /* 1 for the first alias of a type */
	const Flow *flow; /* at its definition */
	Definition *next;
};

/* A JSON value, as far as it decides how a query compiles. */
typedef struct JsonShape
{
	bool is_array;
	bool is_nested; /* it holds an array */
	bool documents; /* each of its strings is spelled as an array or an object */

	/* Unknown for strings, InvalidOid for null or nothing. */
	Oid type;	   /* of the value, or of its elements */
	Oid leaf_type; /* of the scalars at any depth, if strings are read as the others are */
} JsonShape;

typedef struct Parameter
{
	char *name; /* NULL for an unnamed argument */
	int number; /* the n of $n, or 0 */
	Term *term; /* NULL for a JSON parameter */
	bool read;
	const SyntaxNode *hidden_at; /* a name that would have read it, but for an attribute */
	Binder *binder;				 /* if it comes from "given" */

	/* If it comes from the JSON object. */
	JsonbValue *json;
	JsonShape shape;
	char *folded_name;
	List *slots; /* the n of each $n of the SQL that stands for it */

	struct Parameter *next;
} Parameter;

/* The text being checked: the query, or the body of a function that is compiled into it. */
typedef struct Body
{
	ParseState *pstate;
	Oid function;
	bool recursive;
	List *json_parameters; /* sorted by folded_name */
	Parameter *parameters; /* the others, innermost first */
	int ngiven;			   /* how many of them come from "given" */
	Surroundings surroundings;
	List *warned; /* locations */
	struct Body *caller;
} Body;

/* How many values the enclosing combinator has use for. It decides how a list is read. */
typedef enum Demand
{
	DEMAND_ANY,
	DEMAND_ONE,
	DEMAND_MANY
} Demand;

typedef struct Checker
{
	Catalog *catalog;
	Body *body;
	SyntaxNode *at;				  /* the node being checked */
	SyntaxNode *step;			  /* the latest one that followed a dot, for hints */
	SyntaxNode *step_after_outer; /* the latest one that followed "outer", for hints, */
	const Outer *after_outer;	  /* and what that read */
	SyntaxNode *within;			  /* its parent, for hints */
	SyntaxNode *through_key; /* the latest name that was found in the row that a key refers to */
	bool literal_params;
	bool quiet;
	bool fixed_amounts;
	bool in_branch; /* of an if, where a calculation must not fail before it is chosen */

	Demand demand;
	List *binders_read;	  /* by the alias being defined */
	List *earlier_fields; /* syntax of the fields before the one being checked, for hints */
	List *alias_names;	  /* of every alias so far, for hints */
	List *placeholders;	  /* untyped operands of templates */

	List *slots;	  /* the SQL's $1, $2, ... */
	List *expansions; /* the Rabbit functions met so far */
	int expanded;	  /* nodes that expand_call() has added */
	int64 work;		  /* nodes made, whether or not they end up in the query */
} Checker;

/* A scalar expression under construction. */
typedef struct Template
{
	List *args;		/* Terms */
	int extra_size; /* of what is written into the expression, or repeated in it */
} Template;

typedef struct Call Call;
typedef Term *(*CombinatorCheck)(Checker *checker, const Call *call);

/* What a combinator does with its arguments. */
#define KEEPS_NAME 0x01	  /* as a field it is not named after itself, but usually after the first */
#define PASSES_FIRST 0x02 /* its outputs are among those of the first, whatever their type */
#define PASSES_OTHERS 0x04 /* or among those of the others */
#define CHOOSES 0x08	   /* it gives one of those arguments as a whole */
#define TAKES_STEP 0x10	   /* its argument is a step to repeat, not values to work on */
#define ALTERNATES 0x20	   /* of the others, every second is a condition */
#define YIELDS 0x40 /* to a function of its name, which an earlier release would have called */

struct Call
{
	SyntaxNode *syntax;
	ValueType *input;
	const char *name;

	/* The rest is for a combinator. */
	CombinatorCheck check;
	int variant; /* tells apart the combinators that share a function */
	int traits;
	Outer *outer;
	Term **args; /* those that have the call's own input, once they have been checked */
};

/* The function or operator that fits some argument types. */
typedef struct Match
{
	bool found;
	bool variadic;	 /* the last argument is the only one for a VARIADIC array */
	bool json_array; /* it fails for any JSON value but an array */
	Oid *declared;
} Match;

/* Looks among the functions or the operators of one name. */
typedef struct Resolver
{
	Match (*match)(const struct Resolver *resolver, int nargs, Oid *types);
	List *name;
	List *arg_names; /* of the last arguments, which are passed by name */
} Resolver;

/* The server's choice among the functions of one name. */
typedef struct Overload
{
	FuncDetailCode code;
	List *args;		 /* Terms */
	List *arg_names; /* of the last args, which are passed by name */

	Oid funcid;
	Oid result_type;
	bool returns_set;
	int nvariadic;
	Oid variadic_type;
	bool packed; /* the variadic ones are in an array */
	Oid *declared_types;
	List *defaults;
} Overload;

/* Likewise, among the operators. */
typedef struct OperatorChoice
{
	Oid opno;
	Oid operands[2];
	Oid result;
	bool ambiguous;
} OperatorChoice;

static inline TypeNotes *
type_notes(const ValueType *type)
{
	return (TypeNotes *) type;
}

static inline SyntaxNode *
syntax_arg(const SyntaxNode *node, int n)
{
	return (SyntaxNode *) list_nth(node->args, n);
}

static inline bool
term_is_plural(const Term *term)
{
	return term->cardinality == CARDINALITY_PLURAL;
}

static inline bool
term_is_untyped(const Term *term)
{
	return term->type->untyped;
}

static inline bool
term_is_missing(const Term *term)
{
	return type_notes(term->type)->always_missing;
}

/* Whether it is a literal, a list or a parameter as it was written. */
static inline bool
term_is_literal(const Term *term)
{
	return term->pending != NULL && term->pending->call == NULL;
}

static inline bool
term_is_built_record(const Term *term)
{
	return term->type->kind == VALUE_RECORD && !OidIsValid(term->type->typid);
}

static inline bool
term_is_list(const Term *term)
{
	return term->pending != NULL && term_is_plural(term);
}

static inline bool
is_condition_of_if(int n, int nargs)
{
	return n % 2 == 0 && n + 1 < nargs;
}

#endif /* RABBIT_CHECKER_H */
