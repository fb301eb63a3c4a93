package dev.enlist.conformance.literals;

import java.math.BigDecimal;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Collectors;

/**
 * What is bound, and the plain value or list of values that it stands for.
 *
 * @param meant null, a string, a constant, a value with a type of its own, or a list of those
 */
record Value(String kind, Object bound, Object meant) {

    enum Status {
        NEW,
        DONE
    }

    /** A converter makes a string of it. */
    record Wrapped(String text) {}

    /** Every kind of value, made of two texts that suit a column. */
    static List<Value> allOf(String a, String b) {
        List<String> both = List.of(a, b);
        List<Value> all = new ArrayList<>(List.of(
                new Value("empty Optional", Optional.empty(), null),
                new Value("Optional", Optional.of(a), a),
                new Value("converted", new Wrapped(a), a),
                new Value("Optional list", Optional.of(both), both),
                new Value("converted list", List.of(new Wrapped(a), new Wrapped(b)), both),
                new Value("array", new String[] {a, b}, both)));
        Arrays.asList(
                        null,
                        a,
                        b,
                        "",
                        Status.NEW,
                        1,
                        2L,
                        5_000_000_000L,
                        new BigDecimal("0.1"),
                        true,
                        LocalDate.of(2020, 1, 1),
                        UUID.fromString(Column.KEY),
                        List.of(),
                        List.of(a),
                        both,
                        Arrays.asList(b, null),
                        List.of(Status.NEW, Status.DONE),
                        List.of(1L, 7L),
                        List.of(new BigDecimal("0.1"), new BigDecimal("7.5")))
                .forEach(plain -> all.add(new Value("plain", plain, plain)));
        return all;
    }

    /** As one would type it in psql. */
    static String literal(Object value, Column column) {
        if (value == null || value instanceof Number || value instanceof Boolean) {
            return String.valueOf(value);
        }
        String quoted = "'" + text(value, column).replace("'", "''") + "'";
        return value instanceof UUID ? "uuid " + quoted : value instanceof LocalDate ? "date " + quoted : quoted;
    }

    /** The elements in quotes between the brackets, as in an array's literal or in JSON. */
    static String quoted(List<?> list, Column column, String open, String close) {
        return literal(
                list.stream()
                        .map(each -> each == null || each instanceof Number
                                ? String.valueOf(each)
                                : '"' + text(each, column).replace("\"", "\\\"") + '"')
                        .collect(Collectors.joining(",", open, close)),
                column);
    }

    private static String text(Object value, Column column) {
        return value instanceof Status status ? column.labelOf(status) : value.toString();
    }

    @Override
    public String toString() {
        return kind + " " + meant;
    }
}
