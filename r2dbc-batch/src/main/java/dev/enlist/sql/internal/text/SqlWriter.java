package dev.enlist.sql.internal.text;

import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Copies one statement, writing the driver's markers for its parameters and collecting their values. */
final class SqlWriter {

    private static final int MOST_ROWS_IN_A_LIST = 2_000;

    private enum Use {
        VALUE,
        NULL_TEST,
        LIST,
        ELEMENTS
    }

    private record Shared(int slot, Use use) {}

    private final String source;
    private final int start;
    private final Syntax syntax;
    private final StringBuilder out = new StringBuilder();
    private final Map<Shared, String> written = new HashMap<>();
    private final List<Placeholder> singles = new ArrayList<>();
    private final List<@Nullable Object> values = new ArrayList<>();

    /** Maps each index in the source at which copying resumed to the length of the output at that moment. */
    private final TreeMap<Integer, Integer> resumed = new TreeMap<>();

    private int copied;

    SqlWriter(String source, int start, Syntax syntax) {
        this.source = source;
        this.start = start;
        this.syntax = syntax;
        this.copied = start;
        resumed.put(start, 0);
    }

    /** Writes a marker whose value is not known yet. */
    void single(Placeholder parameter) {
        single(parameter, () -> null);
    }

    void single(Placeholder parameter, Supplier<@Nullable Object> value) {
        String marker = shared(parameter, parameter.nullTest() ? Use.NULL_TEST : Use.VALUE, () -> {
            singles.add(parameter);
            return marker(value.get());
        });
        // In ":a is null or a = :a" PostgreSQL can infer no type from the first use, and then rejects the second.
        replace(parameter.start(), parameter.end(), parameter.nullTest() ? marker + "::text" : marker);
    }

    void list(Placeholder parameter, Placeholder.InList list, List<?> elements) {
        String name = parameter.name();
        String in = list.negated() ? "not in (" : "in (";
        String text;
        if (syntax == Syntax.POSTGRESQL && list.width() == 1) {
            text = quantifier(list)
                    + shared(parameter, Use.LIST, () -> marker(ParameterValues.array(name, elements, syntax)));
        } else if (syntax == Syntax.POSTGRESQL && elements.size() > MOST_ROWS_IN_A_LIST) {
            manyRows(parameter, list, elements);
            return;
        } else if (!elements.isEmpty()) {
            text = in + shared(parameter, Use.LIST, () -> markers(name, elements, list.width()));
        } else if (syntax == Syntax.POSTGRESQL) {
            text = quantifier(list) + "'{}'::record[]";
        } else {
            // Unlike "in (null)", an empty subquery makes IN false and NOT IN true.
            text = in + "select " + String.join(", ", Collections.nCopies(list.width(), "null"))
                    + (syntax == Syntax.MARIADB || syntax == Syntax.ORACLE ? " from dual" : "") + " where 1 = 0";
        }
        replace(list.start(), list.end(), text + ")");
    }

    /**
     * Writes a long list of rows as VALUES, because PostgreSQL nests one OR for each row of a plain list and would
     * overflow its stack.
     *
     * <p>VALUES alone would read each untyped value as text. So the first row is also compared directly with the
     * columns. That comparison does not affect the result, but gives the first row the columns' types, which the other
     * rows then take.
     */
    private void manyRows(Placeholder parameter, Placeholder.InList list, List<?> rows) {
        Map.Entry<Integer, Integer> before = Objects.requireNonNull(resumed.floorEntry(list.leftStart()));
        int left = before.getValue() + list.leftStart() - before.getKey();
        String columns = out.append(source, copied, list.start()).substring(left);
        out.setLength(left);
        copied = list.start();
        String all = markers(parameter.name(), rows, list.width());
        for (int column = 0; column < list.width(); column++) {
            requireOneKind(parameter, rows, column);
        }
        String first = all.substring(0, all.indexOf(')') + 1);
        replace(
                list.start(),
                list.end(),
                "((" + columns + "in (" + first + ") or true) and " + columns + (list.negated() ? "not " : "")
                        + "in (values " + first.replace("$", BoundSql.SAME_MARKER + "$") + all.substring(first.length())
                        + "))");
    }

    /**
     * Refuses a column that mixes strings with other values. VALUES would read the strings as the type of those other
     * values, and not as the type of the table's column.
     */
    private void requireOneKind(Placeholder parameter, List<?> rows, int column) {
        long kinds = rows.stream()
                .map(row -> ArrayLiteral.elements(row).get(column))
                .filter(Objects::nonNull)
                .map(value -> value instanceof String || value instanceof Untyped)
                .distinct()
                .count();
        if (kinds > 1) {
            throw new IllegalArgumentException("Column " + (column + 1) + " of the rows of "
                    + ParameterNames.show(parameter.name()) + " mixes strings with other values. In more than "
                    + MOST_ROWS_IN_A_LIST + " rows, give each column one kind of value.");
        }
    }

    /** In {@code array[:tags]} a collection gives the elements, and not one more dimension. */
    void elements(Placeholder parameter, Placeholder.Element place, List<?> elements) {
        String name = parameter.name();
        if (place.only() && syntax == Syntax.POSTGRESQL) {
            String array = shared(parameter, Use.VALUE, () -> marker(ParameterValues.array(name, elements, syntax)));
            replace(place.start(), place.end(), "(" + array + ")");
        } else if (place.only() || !elements.isEmpty()) {
            replace(
                    parameter.start(),
                    parameter.end(),
                    shared(parameter, Use.ELEMENTS, () -> markers(name, elements, 1)));
        } else {
            String shown = ParameterNames.show(name);
            throw new IllegalArgumentException(
                    shown + " is empty, and stands among other elements in " + SqlText.quote(source.substring(start))
                            + ". Join it to them instead: array[...] || " + shown + ".");
        }
    }

    String finish(int end) {
        return copied == start
                ? source.substring(start, end)
                : out.append(source, copied, end).toString();
    }

    /** The parameters for which {@link #single} added a value, in the order of those values. */
    List<Placeholder> singles() {
        return singles;
    }

    @Nullable
    Object[] values() {
        return values.toArray();
    }

    // IN binds tighter than =, so "a = b in (...)" cannot become "a = b = any(...)". OPERATOR() binds tighter too.
    private static String quantifier(Placeholder.InList list) {
        String operator = list.negated() ? "<>" : "=";
        return (list.afterComparison() ? "operator(" + operator + ")" : operator)
                + (list.negated() ? " all(" : " any(");
    }

    private String markers(String name, List<?> elements, int width) {
        List<String> markers = new ArrayList<>(elements.size());
        for (Object element : elements) {
            if (width == 1) {
                markers.add(marker(ParameterValues.element(name, element)));
            } else if (element != null
                    && ArrayLiteral.isList(element)
                    && ArrayLiteral.elements(element).size() == width) {
                markers.add("(" + markers(name, ArrayLiteral.elements(element), 1) + ")");
            } else {
                throw new IllegalArgumentException(ParameterNames.show(name) + " is compared with a row of " + width
                        + " columns in " + SqlText.quote(source.substring(start))
                        + ". Each of its elements must be a List or an array of " + width + " values.");
            }
        }
        return String.join(", ", markers);
    }

    private String shared(Placeholder parameter, Use use, Supplier<String> markers) {
        return syntax.numbersMarkers()
                ? written.computeIfAbsent(new Shared(parameter.slot(), use), key -> markers.get())
                : markers.get();
    }

    private String marker(@Nullable Object value) {
        if (values.size() == BoundSql.MOST_VALUES) {
            throw BoundSql.tooManyValues(source.substring(start));
        }
        values.add(value);
        return syntax.marker(values.size());
    }

    private void replace(int from, int to, String text) {
        out.append(source, copied, from);
        // Without a space "limit:n" would become the name "limit$1".
        char before = out.isEmpty() ? ' ' : out.charAt(out.length() - 1);
        boolean operator = text.startsWith("=") || text.startsWith("<");
        if (Lexer.isNamePart(before) || before == '$' || (operator && !Lexer.isSpace(before))) {
            out.append(' ');
        }
        out.append(text);
        copied = to;
        resumed.put(to, out.length());
    }
}
