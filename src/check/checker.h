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

	/* For hints: the combinator that built this record, and what it was built from. */
	const char *built_by;
	ValueType *built_from;

	/* For hints: the column that this is the type of. */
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
	bool attribute; /* a bare name for something that the input has */
	bool constant;	/* it does not depend on its input */

} Term;

/* One "given". It is open while its arguments are being checked. */
typedef struct Binder
{
	bool open;
} Binder;

/* An alias. */
struct Definition
{
	char *name;
	Term *term;
	List *binders; /* of the parameters that it reads */
	int number;	   /* 1 for the first alias of a type */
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
	Binder *binder; /* if it comes from "given" */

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
	SyntaxNode *at;		/* the node being checked */
	SyntaxNode *step;	/* the latest one that followed a dot, for hints */
	SyntaxNode *within; /* its parent, for hints */
	bool literal_params;
	bool in_branch; /* of an if, where a calculation must not fail before it is chosen */

	Demand demand;
	List *binders_read;	  /* by the alias being defined */
	List *earlier_fields; /* syntax of the fields before the one being checked, for hints */
	List *alias_names;	  /* of every alias so far, for hints */
	List *placeholders;	  /* untyped operands of templates */

	List *slots;	  /* the SQL's $1, $2, ... */
	List *expansions; /* the Rabbit functions met so far */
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

struct Call
{
	SyntaxNode *syntax;
	ValueType *input;
	const char *name;

	/* The rest is for a combinator. */
	CombinatorCheck check;
	int variant; /* tells apart the combinators that share a function */
	int traits;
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

/* check.c */
extern Body *begin_body(Checker *checker, const char *text, Oid function);
extern Term *check_source(Checker *checker, const RabbitSource *source, SyntaxNode *syntax);
extern Term *check_node(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_directed(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_demanding(Checker *checker, SyntaxNode *node, ValueType *input, Demand demand);
extern Term *check_directed_argument(Checker *checker, const Call *call, int n);
extern Term *check_argument(Checker *checker, const Call *call, int n);
extern List *check_arguments(Checker *checker, const Call *call, int first);
extern List *check_nodes(Checker *checker, List *nodes, ValueType *input);
extern void refuse_direction(Checker *checker, const Term *term);
extern SyntaxNode *untagged(SyntaxNode *node);

/* term.c */
extern Term *new_term(Checker *checker, QueryKind kind, ValueType *type,
					  QueryCardinality cardinality);
extern Term *wrap_term(Checker *checker, QueryKind kind, Term *arg, QueryCardinality cardinality);
extern Term *copy_term(const Term *term);
extern TypedQuery *term_query(Checker *checker, Term *term);
extern void add_argument(Checker *checker, Term *term, Term *arg);
extern void add_key(Checker *checker, Term *term, Term *key, bool descending);
extern void grow_term(Checker *checker, Term *term, int size);
extern void count_work(Checker *checker, int size);
extern Term *compose_terms(Checker *checker, Term *left, Term *right);
extern Term *here_term(Checker *checker, ValueType *input);
extern Term *field_term(Checker *checker, ValueType *record, int index);
extern Term *named_after(Term *term, const Term *source);
extern int node_position(Checker *checker, const SyntaxNode *node);
extern int term_position(Checker *checker, const Term *term);
extern const char *node_label(const SyntaxNode *node, const char *otherwise);
extern const char *term_label(const Term *term, const char *otherwise);

/* types.c */
extern ValueType *void_type(void);
extern ValueType *scalar_type(Oid typid, int32 typmod, Oid collation);
extern ValueType *plain_type(Oid typid);
extern ValueType *untyped_type(bool always_missing);
extern ValueType *entity_type(EntityClass *class);
extern ValueType *record_type(Checker *checker, List *fields);
extern ValueType *stored_type(Checker *checker, Oid typid, int32 typmod, Oid collation);
extern ValueType *result_type(Checker *checker, Oid typid, int32 typmod, Oid collation);
extern ValueType *function_result_type(Checker *checker, Oid funcid, Node *call);
extern ValueType *with_aliases(const ValueType *type, Definition *aliases);
extern RecordField *new_field(char *name, ValueType *type, QueryCardinality cardinality);
extern Oid sql_type(const ValueType *type);
extern Oid array_element_type(const ValueType *type);
extern bool is_integer_type(Oid typid);
extern char *type_label(const ValueType *type);
extern void require_comparable(Checker *checker, const Term *term, const char *user);

/* unify.c */
extern bool same_type(const ValueType *a, const ValueType *b);
extern ValueType *common_type(Checker *checker, List *terms);
extern List *literals_as_composites(Checker *checker, List *terms);
extern ValueType *unify_terms(Checker *checker, List **terms, const char *user);
extern bool can_conform(const ValueType *type, const ValueType *target);
extern Term *conform_term(Checker *checker, Term *term, ValueType *target);
extern Term *record_as_composite(Checker *checker, Term *record, Oid typid,
								 CoercionContext context);
extern Term *as_argument(Checker *checker, Term *term, Oid declared);
extern Term *without_domain(Checker *checker, Term *term);
extern Term *require_boolean(Checker *checker, Term *term, const char *user);

/* names.c */

extern Term *check_name(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_parameter(Checker *checker, SyntaxNode *node);
extern Term *check_path(Checker *checker, SyntaxNode *node, ValueType *input);
extern bool alias_has_ended(const Definition *alias);
extern QueryCardinality column_cardinality(const ClassColumn *column);

/* suggest.c */
extern bool has_attribute(Checker *checker, const ValueType *type, const char *name);
extern __attribute__((noreturn)) void report_unknown_name(Checker *checker, SyntaxNode *node,
														  ValueType *input);
extern __attribute__((noreturn)) void report_unknown_class(Checker *checker, SyntaxNode *node,
														   Oid schema);
extern __attribute__((noreturn)) void report_unknown_parameter(Checker *checker, SyntaxNode *node);
extern __attribute__((noreturn)) void report_unknown_function(Checker *checker, const Call *call);

extern __attribute__((noreturn)) void report_ambiguous_name(Checker *checker, const char *name,
															List *alternatives);

extern __attribute__((noreturn)) void report_ambiguous_member(Checker *checker, const char *name,
															  EntityClass *class, List *members);

/* pitfalls.c */
extern void refuse_self_comparison(Checker *checker, const Term *left, const Term *right);
extern bool looks_like_logic(const char *name);
extern void warn_of_false_chain(Checker *checker, const SyntaxNode *middle);
extern void warn_of_directed_field(Checker *checker, const Term *field);
extern void warn_of_quoted_attribute(Checker *checker, SyntaxNode *node, const ValueType *input);
extern void warn_of_single_value(Checker *checker, const Call *call, const Term *values);
extern void warn_of_counted_condition(Checker *checker, const Call *call, const Term *values);

/* parameters.c */
extern Parameter *add_parameter(Checker *checker, char *name, int number, Term *term);
extern void declare_json_parameters(Checker *checker, Jsonb *params);
extern List *parameters_named(Checker *checker, const char *name, NameMatch match);
extern Term *json_parameter_term(Checker *checker, Parameter *parameter);

extern Term *json_parameter_as(Checker *checker, Parameter *parameter, Oid typid);
extern Term *json_rows_as_text(Checker *checker, Parameter *parameter);
extern Oid *slot_types(List *slots);
extern Param *bound_value(int number, Oid typid);

/* literals.c */
extern Const *number_const(const char *text);
extern Term *pending_term(Checker *checker, ValueType *type, QueryCardinality cardinality);
extern Term *missing_result(Checker *checker, QueryCardinality cardinality);
extern Term *check_literal(Checker *checker, SyntaxNode *node);
extern Term *read_text(Checker *checker, const Pending *literal, Oid typid, int32 typmod);
extern bool spells_document(const char *text, size_t length);

/* pending.c */
extern Term *give_type(Checker *checker, Term *term, Oid typid, int32 typmod);
extern Term *keep_waiting(Checker *checker, const Call *call, Term *result);
extern Term *choose_among_wholes(Checker *checker, Term *choice, Oid typid);
extern Term *stop_waiting(Checker *checker, Term *term);
extern bool is_spelled_as_document(const Term *term);

/* lists.c */
extern Term *check_list(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *list_as_values(Checker *checker, Term *list, Oid typid);
extern Term *list_as_array(Checker *checker, Term *list, Oid element);
extern Term *list_as_whole(Checker *checker, Term *list, Oid typid);
extern bool list_becomes_whole(Checker *checker, const Term *list, Oid typid);
extern bool list_holds_lists(const Term *list);
extern Oid list_element_type(const Term *list);
extern Term *list_without_jsonb(Term *term);
extern List *lists_like_others(Checker *checker, List *terms);
extern Term *fit_to_result(Checker *checker, Term *body, Oid typid, bool returns_set);
extern Term *unnest_term(Checker *checker, Term *array);

/* arguments.c */
#define NO_VALUES (-1)
extern Oid *operand_types(List *terms);
extern bool has_missing_term(List *terms);
extern List *fit_values(Checker *checker, const Resolver *resolver, List *args);
extern List *fit_arguments(Checker *checker, const Resolver *resolver, List *args, int values);
extern Term *missing_if_operand_is(Term *result, List *operands, bool strict);

/* integrality.c */
extern bool type_is_whole(const ValueType *type);
extern bool expr_is_whole(Node *expr, List *args);

/* template.c */
extern Node *type_placeholder(ParseState *pstate, Param *param, Oid typid, int32 typmod,
							  int location);
extern Oid operand_type(const Term *term);
extern Node *template_argument(Checker *checker, Template *template, Term *term);
extern Node *template_operand(Checker *checker, Template *template, Term *term);
extern List *template_operands(Checker *checker, Template *template, List *terms);
extern bool refuse_volatile(Oid funcid, void *context);
extern Node *finish_expression(Checker *checker, Node *expr);
extern Term *template_term(Checker *checker, QueryKind kind, Template *template, Node *expr);
extern Term *value_term(Checker *checker, Expr *value, QueryCardinality cardinality);
extern Const *term_const(const Term *term);
extern QueryCardinality operands_cardinality(Checker *checker, List *terms);
extern Term *cast_term(Checker *checker, Term *term, Oid typid, int32 typmod,
					   CoercionContext context);

/* presence.c */
extern bool never_null(Node *expr, List *args, bool args_present);
extern bool domain_forbids_null(Oid typid);
extern Node *skip_missing_operands(Node *expr, List *args);

/* operator_choice.c */
extern bool is_equality(const char *name);
extern bool is_comparison(const char *name);
extern const char *operand_label(const Term *term);
extern __attribute__((noreturn)) void report_no_operator(Checker *checker, const char *name,
														 const Term *left, const Term *right);
extern OperatorChoice choose_operator(Checker *checker, const char *name, const Term *left,
									  const Term *right);
extern void fit_operands(Checker *checker, const char *name, Term **left, Term **right);
extern void fit_operand_values(Checker *checker, const char *name, Term **left, Term **right);
extern bool is_missing_whatever_it_means(const char *name, const Term *left, const Term *right);

/* operators.c */
extern Node *operator_expression(Checker *checker, Template *template, const char *name, Term *left,
								 Term *right);
extern Term *same_term(Checker *checker, const char *name, Term *left, Term *right);
extern Term *check_operator(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_logic(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_in(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_cast(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_div(Checker *checker, const Call *call);

/* functions.c */
extern Overload *choose_overload(List *name, List *args, List *arg_names);
extern List *overload_operands(Checker *checker, Template *template, const Overload *overload,
							   int first);
extern List *overload_arguments(Checker *checker, Overload *overload, List *operands);
extern Overload *fit_overload(Checker *checker, List *name, List *args, List *arg_names,
							  int values);

extern Term *apply_builtin(Checker *checker, const char *name, List *args);
extern Term *apply_to_input(Checker *checker, Oid funcid, ValueType *input);
extern Term *try_server_function(Checker *checker, const char *name, Term *arg);
extern List *find_function(Checker *checker, const char *schema, const char *name);
extern Term *check_function_call(Checker *checker, const Call *call, List *name);

/* inline.c */
extern Term *expand_function(Checker *checker, Oid funcid, ValueType *input);

/* combinators.c */
extern Term *check_call(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *find_primitive(Checker *checker, const char *name, ValueType *input, NameMatch match);
extern List *combinator_names(bool primitives);
extern const char *combinator_usage(const char *name);

/* aggregates.c */
extern Term *aggregate_term(Checker *checker, AggregateKind kind, Term *values);
extern Term *extreme_term(Checker *checker, const char *user, Term *values, bool largest);
extern Term *try_aggregate(Checker *checker, List *name, List *args);
extern Term *apply_builtin_aggregate(Checker *checker, const char *name, Term *values);
extern Term *check_quantifier(Checker *checker, const Call *call);
extern Term *check_sum(Checker *checker, const Call *call);
extern Term *check_mean(Checker *checker, const Call *call);
extern Term *check_extreme(Checker *checker, const Call *call);

/* sequences.c */
extern Term *check_key(Checker *checker, const Call *call, SyntaxNode *node, ValueType *input);
extern Term *sort_values(Checker *checker, Term *values, bool descending);
extern Term *append_terms(Checker *checker, List *terms, const char *user);
extern Term *check_filter(Checker *checker, const Call *call);
extern Term *check_sort(Checker *checker, const Call *call);
extern Term *check_direction(Checker *checker, const Call *call);
extern Term *check_slice(Checker *checker, const Call *call);
extern Term *check_end(Checker *checker, const Call *call);
extern Term *check_reverse(Checker *checker, const Call *call);
extern Term *check_unique(Checker *checker, const Call *call);
extern Term *check_append(Checker *checker, const Call *call);
extern Term *check_connect(Checker *checker, const Call *call);

/* records.c */
extern Term *check_select(Checker *checker, const Call *call);
extern Term *check_record(Checker *checker, const Call *call);
extern Term *check_group(Checker *checker, const Call *call);

/* context.c */
extern Term *begin_given(Checker *checker);
extern Term *bind_given(Checker *checker, Term *given, Term *value);
extern Term *finish_given(Checker *checker, Term *given, Term *body);
extern Term *check_here(Checker *checker, const Call *call);
extern Term *check_home(Checker *checker, const Call *call);
extern Term *check_define(Checker *checker, const Call *call);
extern Term *check_given(Checker *checker, const Call *call);
extern Term *check_flow(Checker *checker, const Call *call);
extern Term *check_neighbour(Checker *checker, const Call *call);
extern Term *check_rank(Checker *checker, const Call *call);
extern Term *check_frame(Checker *checker, const Call *call);

/* forms.c */
extern Term *check_if(Checker *checker, const Call *call);
extern Term *coalesce_scalars(Checker *checker, List *args);
extern Term *check_coalesce(Checker *checker, const Call *call);
extern Term *check_nullif(Checker *checker, const Call *call);
extern Term *check_greatest(Checker *checker, const Call *call);
extern Term *check_trim(Checker *checker, const Call *call);
extern Term *check_position(Checker *checker, const Call *call);
extern Term *check_session_value(Checker *checker, const Call *call);

#endif /* RABBIT_CHECKER_H */
