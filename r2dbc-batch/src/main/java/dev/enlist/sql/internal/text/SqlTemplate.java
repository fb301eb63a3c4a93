package dev.enlist.sql.internal.text;

import java.util.Collection;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** One parsed statement, with the driver's markers in place of its parameters. Immutable. */
public final class SqlTemplate {

    private final String source;
    private final int start;
    private final int end;
    private final Syntax syntax;
    private final List<Parameter> parameters;
    private final @Nullable String control;
    private final boolean star;

    private final String sql;
    private final Parameter[] positions;
    private final List<String> names;
    private final int[] listSlots;

    SqlTemplate(
            String source,
            int start,
            int end,
            Syntax syntax,
            List<Parameter> parameters,
            @Nullable String control,
            boolean star) {
        this.source = source;
        this.start = start;
        this.end = end;
        this.syntax = syntax;
        this.parameters = List.copyOf(parameters);
        this.control = control;
        this.star = star;

        SqlWriter writer = new SqlWriter(source, start, syntax);
        parameters.forEach(writer::single);
        this.sql = writer.finish(end);
        this.positions = writer.singles().toArray(Parameter[]::new);
        this.names = writer.singles().stream().map(Parameter::name).toList();
        this.listSlots = parameters.stream()
                .filter(parameter -> parameter.list() != null || parameter.element() != null)
                .mapToInt(Parameter::slot)
                .toArray();
    }

    /** The statement with one marker for each parameter, so with no {@code in} list rewritten. */
    public String sql() {
        return sql;
    }

    /** The name for each marker position of {@link #sql()}, without its colon. A name may occur more than once. */
    public List<String> names() {
        return names;
    }

    /** The statement's name in upper case if it is transaction control. */
    public @Nullable String control() {
        return control;
    }

    /** Whether its columns may come from {@code *}. */
    public boolean star() {
        return star;
    }

    int parameterCount() {
        return parameters.size();
    }

    BoundSql bind(@Nullable Object[] slots, UnaryOperator<Object> convert) {
        for (int slot : listSlots) {
            if (Values.isList(slots[slot])) {
                return bindLists(slots, convert);
            }
        }
        @Nullable Object[] values = new Object[positions.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = Values.single(positions[i].name(), slots[positions[i].slot()], convert, syntax);
        }
        return new BoundSql(sql, values, control, star);
    }

    private BoundSql bindLists(@Nullable Object[] slots, UnaryOperator<Object> convert) {
        SqlWriter writer = new SqlWriter(source, start, syntax);
        for (Parameter parameter : parameters) {
            Object value = slots[parameter.slot()];
            Parameter.InList list = parameter.list();
            if (list != null && value != null && Values.isList(value)) {
                writer.list(parameter, list, value, convert);
            } else if (parameter.element() != null && value instanceof Collection<?> collection) {
                writer.elements(parameter, parameter.element(), collection, convert);
            } else {
                writer.single(parameter, () -> Values.single(parameter.name(), value, convert, syntax));
            }
        }
        return new BoundSql(writer.finish(end), writer.values(), control, star);
    }
}
