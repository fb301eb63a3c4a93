package dev.enlist.conformance.literals;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A statement that gives one text, with a column {@code #} and a marker {@code :v}.
 *
 * @param meetsColumn whether a quoted literal there takes the column's type, or that of its elements
 */
record Place(String template, boolean meetsColumn) {

    private static final Column ANY_TEXT = Column.ALL.get(0);

    static final List<Place> ALL = Stream.of(
                    Stream.of(
                                    "# = :v",
                                    ":v <> #",
                                    "# between :v and :v",
                                    ":v between # and #",
                                    "# is distinct from :v",
                                    "# in (:v)",
                                    "# not in (:v)",
                                    "# in (:v, #)",
                                    "# not in (:v, :v)",
                                    "(#, 1) in ((:v, 1), (:v, 2))",
                                    "# = any(:v)",
                                    ":v = any(#)",
                                    "# @> :v",
                                    "coalesce(:v, #)",
                                    "nullif(#, :v)",
                                    "case when id = 0 then # else :v end",
                                    "array_position(#, :v)",
                                    "array[#, :v]",
                                    "# || :v",
                                    ":v || #",
                                    "(select x from (values (#), (:v)) v (x) offset 1)")
                            .map(expression -> selecting(expression, true)),
                    Stream.of(
                                    "# - :v",
                                    "# + :v",
                                    "# like :v",
                                    "# = any(array[:v])",
                                    "# = any(:v || :v)",
                                    "concat(#, :v)",
                                    "lower(#::text) = lower(:v)",
                                    "left(#::text, :v)",
                                    "jsonb_build_array(#, :v)",
                                    "(with given as (select :v as x) select # = x from given)",
                                    "# in (select unnest(:v))")
                            .map(expression -> selecting(expression, false)),
                    Stream.of(
                                    "update q set # = :v returning #::text",
                                    "insert into q (id, #) values (2, :v) returning #::text",
                                    "with w as (insert into q (id, #) select 2, :v returning #) select #::text from w",
                                    "select (# = :v)::text from q group by # = :v")
                            .map(statement -> new Place(statement, true)))
            .flatMap(places -> places)
            .toList();

    private static Place selecting(String expression, boolean meetsColumn) {
        return new Place("select (" + expression + ")::text from q", meetsColumn);
    }

    String sql(Column column) {
        return template.replace("#", column.name());
    }

    /**
     * The statement with the value as a literal. A list has several spellings, and where the server takes no quoted literal
     * a value is written with a type. The first text whose types the server accepts is the judge.
     */
    List<String> withLiterals(Column column, Value value) {
        boolean joined = template.matches(".*(# \\|\\| :v|:v \\|\\| #).*");
        Column labels = meetsColumn && (!joined || column.isArray()) ? column : ANY_TEXT;
        String sql = sql(column);
        if (!(value.meant() instanceof List<?> list)) {
            return written(sql, spellings(value.meant(), column, labels, joined));
        } else if (sql.contains("array[") && !(value.bound() instanceof Object[])) {
            return inConstructor(sql, list, column);
        } else if (sql.contains("in (:v)")
                || sql.contains("= any(:v)")
                || (sql.contains("in (:v,") && !column.isArray())) {
            return inList(sql.replace("= any(:v)", "in (:v)"), list, column);
        }
        return written(sql, spellings(list, column, labels));
    }

    private static List<String> written(String sql, List<String> literals) {
        return literals.stream().map(literal -> sql.replace(":v", literal)).toList();
    }

    private static String elements(List<?> list, Column labels) {
        return list.stream().map(each -> Value.literal(each, labels)).collect(Collectors.joining(", "));
    }

    private static List<String> inConstructor(String sql, List<?> list, Column column) {
        if (!sql.contains("array[:v]")) {
            return List.of(list.isEmpty() ? sql.replace(", :v", "") : sql.replace(":v", elements(list, column)));
        }
        String quoted = sql.replace("array[:v]", Value.quoted(list, column, "{", "}"));
        return list.isEmpty() ? List.of(quoted) : List.of(sql.replace(":v", elements(list, ANY_TEXT)), quoted);
    }

    private static List<String> inList(String sql, List<?> list, Column column) {
        String array = Value.quoted(list, column, "{", "}");
        String whole = sql.replace("not in (:v)", "<> all(" + array + ")").replace("in (:v)", "= any(" + array + ")");
        if (list.isEmpty()) {
            return List.of(whole.replace("not in (:v, :v)", "<> all('{}')").replace(":v, ", ""));
        }
        String spread = sql.replace(":v", elements(list, column));
        return whole.equals(sql) || list.get(0) instanceof Number ? List.of(spread) : List.of(spread, whole);
    }

    private List<String> spellings(Object value, Column column, Column labels, boolean joined) {
        String literal = Value.literal(value, labels);
        if (value == null) {
            return Stream.of("", "::varchar", "::" + column.type(), "::" + column.type() + "[]", "::int", "::int[]")
                    .map(cast -> literal + cast)
                    .toList();
        } else if (!(value instanceof String || value instanceof Enum)) {
            return List.of(literal);
        }
        String typed = literal + (value instanceof Enum && labels.type().equals("low[]") ? "::low" : "::varchar");
        // A string that is joined to an array is one element.
        return joined && column.isArray() ? List.of(typed, literal) : List.of(literal, typed);
    }

    private List<String> spellings(List<?> list, Column column, Column labels) {
        String array = Value.quoted(list, labels, "{", "}");
        boolean numbers = !list.isEmpty() && list.get(0) instanceof Number;
        boolean takesArray = column.isArray() && meetsColumn && !template.matches(".*(any\\(#|array_position).*");
        List<String> all = new ArrayList<>();
        if (numbers) {
            String constructor = "array[" + elements(list, labels) + "]";
            all.add(list.get(0) instanceof Long ? constructor + "::bigint[]" : constructor);
        }
        if (takesArray) {
            all.add(array);
        }
        if (!numbers) {
            all.add(array + "::varchar[]");
        }
        if (list.isEmpty() && !meetsColumn) {
            all.add(array + "::" + column.type() + "[]");
        }
        if (column.type().equals("jsonb") && !template.contains("given")) {
            all.add(Value.quoted(list, labels, "[", "]") + "::jsonb");
        }
        return all;
    }
}
