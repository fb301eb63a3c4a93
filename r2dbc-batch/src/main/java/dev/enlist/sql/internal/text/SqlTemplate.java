package dev.enlist.sql.internal.text;

import dev.enlist.tx.spi.row.ArrayLiteral;
import dev.enlist.tx.spi.text.Syntax;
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
    private final List<Placeholder> parameters;
    private final @Nullable String control;
    private final boolean star;

    private final String sql;
    private final Placeholder[] positions;
    private final int[] listSlots;

    SqlTemplate(
            String source,
            int start,
            int end,
            Syntax syntax,
            List<Placeholder> parameters,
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
        this.positions = writer.singles().toArray(Placeholder[]::new);
        this.listSlots = parameters.stream()
                .filter(parameter -> parameter.list() != null || parameter.element() != null)
                .mapToInt(Placeholder::slot)
                .toArray();
    }

    /** The statement with one marker for each parameter, so with no {@code in} list rewritten. */
    public String sql() {
        return sql;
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
            if (ArrayLiteral.isList(slots[slot])) {
                return bindLists(slots, convert);
            }
        }
        @Nullable Object[] values = new Object[positions.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = ParameterValues.single(positions[i].name(), slots[positions[i].slot()], convert, syntax);
        }
        return new BoundSql(sql, values, control, star);
    }

    private BoundSql bindLists(@Nullable Object[] slots, UnaryOperator<Object> convert) {
        SqlWriter writer = new SqlWriter(source, start, syntax);
        for (Placeholder parameter : parameters) {
            Object value = slots[parameter.slot()];
            Placeholder.InList list = parameter.list();
            if (list != null && value != null && ArrayLiteral.isList(value)) {
                writer.list(parameter, list, value, convert);
            } else if (parameter.element() != null && value instanceof Collection<?> collection) {
                writer.elements(parameter, parameter.element(), collection, convert);
            } else {
                writer.single(parameter, () -> ParameterValues.single(parameter.name(), value, convert, syntax));
            }
        }
        return new BoundSql(writer.finish(end), writer.values(), control, star);
    }
}
