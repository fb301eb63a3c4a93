package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.Weights;
import dev.enlist.sql.internal.shape.PropertyPath;
import dev.enlist.sql.internal.shape.RecordPart;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.ConvertedValues;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.sql.internal.types.Converted;
import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Binds records of one class to a text, with the names resolved once. It is used by one thread at a time. */
final class RowBinder {

    /** A placeholder for a component's value, which is replaced for each row. */
    private record Component(int index) implements Converted {}

    private final DatabaseConfig config;
    private final UserText written;
    private final Bindings shared;
    private final RecordPart[] parts;
    private final List<BoundSql> shapes;
    private final int[] used;
    private final Object[] current;

    /**
     * The null to bind for each part. It has the type of that part's last value, so that rows with and without a null
     * share one prepared statement.
     */
    private final TypedNull[] nulls;

    /** Each part is bound by its name. */
    RowBinder(DatabaseConfig config, UserText written, Bindings shared, List<RecordPart> parts) {
        this.config = config;
        this.written = written;
        this.shared = shared;
        this.parts = parts.toArray(RecordPart[]::new);
        this.current = new Object[parts.size()];
        this.nulls =
                parts.stream().map(part -> TypedNull.ofComponent(part.type())).toArray(TypedNull[]::new);
        SqlText text = SqlText.parse(written.sql(), config.syntax());
        Bindings all = PropertyPath.bindAll(text.paths(), standIns(parts, shared));
        this.shapes = text.bind(
                all, value -> value instanceof Component ? value : config.toParameter(value), new Origin(written, all));
        shapes.forEach(config::check);
        this.used = shapes.stream()
                .flatMap(shape -> Arrays.stream(shape.values()))
                .mapToInt(value -> value instanceof Component component ? component.index() : -1)
                .filter(index -> index >= 0)
                .distinct()
                .toArray();
    }

    /** Binds the record's components, and what the text's paths reach from them. */
    static RowBinder of(DatabaseConfig config, UserText written, Bindings shared, Class<? extends Record> type) {
        List<RecordPart> parts = new ArrayList<>(RecordPart.allOf(type));
        Bindings components = standIns(parts, Bindings.EMPTY);
        for (String name : SqlText.parse(written.sql(), config.syntax()).paths()) {
            PropertyPath path = PropertyPath.of(name);
            Bindings.Entry root = components.find(path.root());
            if (root != null && root.value() instanceof Component component) {
                parts.add(parts.get(component.index()).along(path));
            }
        }
        return new RowBinder(config, written, shared, parts);
    }

    private static Bindings standIns(List<RecordPart> parts, Bindings earlier) {
        Bindings all = earlier;
        for (int i = 0; i < parts.size(); i++) {
            all = all.withProperty(
                    parts.get(i).name(), new Component(i), parts.get(i).declared());
        }
        return all;
    }

    /** Adds the row's statements to the list, and returns about how many bytes their values take. */
    long bind(Record row, List<BoundSql> statements) {
        boolean lists = false;
        for (int index : used) {
            Object value = convert(index, parts[index].get(row));
            current[index] = value;
            lists |= ArrayLiteral.isList(value);
        }
        int from = statements.size();
        if (lists) {
            statements.addAll(bindByName());
        } else {
            for (int i = 0; i < shapes.size(); i++) {
                statements.add(fill(shapes.get(i)));
            }
        }
        long bytes = 0;
        for (int i = from; i < statements.size(); i++) {
            bytes += Weights.of(statements.get(i).values());
        }
        return bytes;
    }

    private Object convert(int index, @Nullable Object value) {
        Object converted = value == null ? null : config.convert(value);
        if (converted == null) {
            return nulls[index];
        }
        if (converted instanceof Converted || converted instanceof String) {
            nulls[index] = TypedNull.UNTYPED;
        } else if (nulls[index].type() != converted.getClass() && !ArrayLiteral.isList(converted)) {
            nulls[index] = TypedNull.of(converted.getClass());
        }
        return converted;
    }

    private BoundSql fill(BoundSql shape) {
        @Nullable Object[] values = shape.values().clone();
        for (int i = 0; i < values.length; i++) {
            if (values[i] instanceof Component component) {
                values[i] = current[component.index()];
            }
        }
        return shape.with(shape.sql(), values);
    }

    /** Binds the row from scratch, because a list value can change the SQL text, as in {@code in (:ids)}. */
    private List<BoundSql> bindByName() {
        Bindings all = shared;
        for (int index : used) {
            all = all.withProperty(
                    parts[index].name(), new ConvertedValues.Done(current[index]), parts[index].declared());
        }
        return config.bind(written, all);
    }
}
