package dev.enlist.sql.internal.text;

import dev.enlist.tx.spi.row.ArrayLiteral;
import dev.enlist.tx.spi.text.Lexer;
import dev.enlist.tx.spi.text.Syntax;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Copies one statement, writing the driver's markers for its parameters and collecting their values. */
final class SqlWriter {

    /** The protocols count parameters in 16 bits. */
    static final int MAX_PARAMETERS = 65_535;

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
    private int copied;

    SqlWriter(String source, int start, Syntax syntax) {
        this.source = source;
        this.start = start;
        this.syntax = syntax;
        this.copied = start;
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

    void list(Placeholder parameter, Placeholder.InList list, Object collection, UnaryOperator<Object> convert) {
        String name = parameter.name();
        List<?> elements = ArrayLiteral.elements(collection);
        String in = list.negated() ? "not in (" : "in (";
        String text;
        if (syntax == Syntax.POSTGRESQL && list.width() == 1) {
            text = quantifier(list)
                    + shared(parameter, Use.LIST, () -> marker(ParameterValues.array(name, elements, convert, syntax)));
        } else if (!elements.isEmpty()) {
            text = in + shared(parameter, Use.LIST, () -> markers(name, elements, list.width(), convert));
        } else if (syntax == Syntax.POSTGRESQL) {
            text = quantifier(list) + "'{}'::record[]";
        } else {
            // Unlike "in (null)", an empty subquery makes IN false and NOT IN true.
            text = in + "select " + String.join(", ", Collections.nCopies(list.width(), "null"))
                    + (syntax == Syntax.MARIADB || syntax == Syntax.ORACLE ? " from dual" : "") + " where 1 = 0";
        }
        replace(list.start(), list.end(), text + ")");
    }

    /** In {@code array[:tags]} a collection gives the elements, and not one more dimension. */
    void elements(
            Placeholder parameter, Placeholder.Element place, Collection<?> collection, UnaryOperator<Object> convert) {
        String name = parameter.name();
        List<?> elements = ArrayLiteral.elements(collection);
        if (place.only() && syntax == Syntax.POSTGRESQL) {
            String array = shared(
                    parameter, Use.VALUE, () -> marker(ParameterValues.single(name, collection, convert, syntax)));
            replace(place.start(), place.end(), "(" + array + ")");
        } else if (place.only() || !elements.isEmpty()) {
            replace(
                    parameter.start(),
                    parameter.end(),
                    shared(parameter, Use.ELEMENTS, () -> markers(name, elements, 1, convert)));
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

    /** The parameters that took a position through {@link #single}, in order. */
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

    private String markers(String name, List<?> elements, int width, UnaryOperator<Object> convert) {
        List<String> markers = new ArrayList<>(elements.size());
        for (Object element : elements) {
            if (width == 1) {
                markers.add(marker(ParameterValues.element(name, element, convert)));
            } else if (element != null
                    && ArrayLiteral.isList(element)
                    && ArrayLiteral.elements(element).size() == width) {
                markers.add("(" + markers(name, ArrayLiteral.elements(element), 1, convert) + ")");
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
        if (values.size() == MAX_PARAMETERS) {
            throw new IllegalArgumentException("More than 65,535 parameters in "
                    + SqlText.quote(source.substring(start)) + ". A statement cannot take more;"
                    + " split it, or send many rows with updateEach or copyInto.");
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
    }
}
