package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Syntax;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One parsed statement, with the driver's markers in place of its parameters. Immutable. */
public final class SqlTemplate {

    private final String source;
    private final int start;
    private final int end;
    private final Syntax syntax;
    private final List<Placeholder> parameters;
    private final @Nullable String control;
    private final Star star;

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
            Star star) {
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
    public Star star() {
        return star;
    }

    public int parameterCount() {
        return parameters.size();
    }

    BoundSql bind(ConvertedValues slots, @Nullable Origin origin) {
        for (int slot : listSlots) {
            if (slots.isList(slot)) {
                return bindLists(slots, origin);
            }
        }
        @Nullable Object[] values = new Object[positions.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = ParameterValues.single(positions[i].name(), slots.get(positions[i].slot()), syntax);
        }
        return new BoundSql(sql, values, control, star, origin);
    }

    private BoundSql bindLists(ConvertedValues slots, @Nullable Origin origin) {
        SqlWriter writer = new SqlWriter(source, start, syntax);
        for (Placeholder parameter : parameters) {
            int slot = parameter.slot();
            Placeholder.InList list = parameter.list();
            if (list != null && slots.isList(slot)) {
                writer.list(parameter, list, slots.elements(slot, list.width() > 1));
            } else if (parameter.element() != null && slots.isCollection(slot)) {
                writer.elements(parameter, parameter.element(), slots.elements(slot, false));
            } else {
                writer.single(parameter, () -> ParameterValues.single(parameter.name(), slots.get(slot), syntax));
            }
        }
        return new BoundSql(writer.finish(end), writer.values(), control, star, origin);
    }

    /** The statement with its parameters' names, where those of a fragment are again as the fragment has them. */
    Origin.Part asWritten(Bindings bindings) {
        StringBuilder text = new StringBuilder();
        int copied = start;
        for (Placeholder parameter : parameters) {
            text.append(source, copied, parameter.start()).append(Origin.Part.shown(parameter.name()));
            copied = parameter.end();
        }
        return new Origin.Part(
                text.append(source, copied, end).toString(),
                parameters.stream().map(Placeholder::name).distinct().toList(),
                bindings);
    }
}
