package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.mapping.Structure.Property;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.tx.spi.row.Coercions;
import io.r2dbc.spi.Row;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Matches the columns of a result to a type, and builds the function for its rows. */
record RowPlanner(Class<?> type, Readers readers) {

    private static final MethodHandle APPLY = apply();

    Function<Row, @Nullable Object> plan(List<Column> columns) {
        Class<?> boxed = Coercions.boxed(type);
        boolean single = columns.size() == 1;
        boolean converted = !readers.to(boxed).isEmpty();
        if (type == Map.class && !(single && converted)) {
            return map(columns);
        }
        if (single && (converted || boxed.isAssignableFrom(columns.get(0).javaType()))) {
            return scalar(columns.get(0));
        }
        Structure structure = Structure.of(type);
        if (structure == null) {
            if (!single) {
                throw new MappingException("Cannot map " + columns.size() + " columns " + names(columns) + " to "
                        + type.getSimpleName() + ", which takes one. Select one column, or map to a record"
                        + " or to a class with a no-argument constructor.");
            }
            return scalar(columns.get(0));
        }
        if (single
                && columns.get(0).javaType() == Object.class
                && structure.properties().stream()
                        .allMatch(each -> matches(each, columns).isEmpty())) {
            // A codec that was added to the driver need not announce its type, so only asking shows whether it is
            // there.
            return scalar(columns.get(0));
        }
        return structure(structure, columns);
    }

    private Function<Row, @Nullable Object> scalar(Column column) {
        return new ColumnReaders(new MappingSite(column, type.getSimpleName()), readers).to(Coercions.boxed(type));
    }

    private Function<Row, @Nullable Object> map(List<Column> columns) {
        Set<String> seen = new HashSet<>();
        List<Function<Row, @Nullable Object>> values = new ArrayList<>();
        for (Column column : columns) {
            MappingSite site = new MappingSite(column, "Map");
            if (!seen.add(column.name())) {
                throw site.error("the result has two columns of that name. Rename one with AS.");
            }
            values.add(new ColumnReaders(site, readers).to(Object.class));
        }
        return row -> {
            Map<String, @Nullable Object> map = new LinkedHashMap<>(columns.size() * 4 / 3 + 1);
            for (int i = 0; i < columns.size(); i++) {
                map.put(columns.get(i).name(), values.get(i).apply(row));
            }
            return map;
        };
    }

    private Function<Row, @Nullable Object> structure(Structure structure, List<Column> columns) {
        refuseFinals(structure, columns);
        List<MethodHandle> values = new ArrayList<>();
        for (Property property : structure.properties()) {
            String field = type.getSimpleName() + "." + property.name() + " ("
                    + Types.raw(property.type()).getSimpleName() + ")";
            List<Column> matches = matches(property, columns);
            if (matches.isEmpty()) {
                throw new MappingException("No column \"" + ColumnNames.snakeCase(property.name()) + "\" for " + field
                        + "; the result has " + names(columns) + ". Select it, or rename a column with AS"
                        + (type.isRecord() ? "." : ", or mark the field transient."));
            }
            MappingSite site = new MappingSite(matches.get(0), field);
            if (matches.size() > 1) {
                throw site.error("the name is ambiguous among " + names(matches) + ". Rename all but one with AS.");
            }
            values.add(APPLY.bindTo(new ColumnReaders(site, readers).to(property.type())));
        }
        // The JVM compiles a hot handle together with all that is bound into it, as if it were written by hand.
        MethodHandle whole =
                structure.assemble(Row.class, values).asType(MethodType.methodType(Object.class, Row.class));
        return row -> {
            try {
                return (Object) whole.invokeExact(row);
            } catch (Throwable thrown) {
                throw Handles.<RuntimeException>rethrow(thrown);
            }
        };
    }

    /** Setting one by reflection would not do: the compiler may have copied its first value into the getter. */
    private void refuseFinals(Structure structure, List<Column> columns) {
        for (Property field : structure.finals()) {
            for (Column column : matches(field, columns)) {
                if (structure.properties().stream()
                        .noneMatch(other -> matches(other, columns).contains(column))) {
                    throw new MappingSite(column, type.getSimpleName() + "." + field.name())
                            .error("the field is final and has no setter. Drop final, map to a record, or mark the"
                                    + " field transient to ignore the column.");
                }
            }
        }
    }

    private static List<Column> matches(Property property, List<Column> columns) {
        List<Column> named = named(property.name(), columns);
        return named.isEmpty() ? named(property.alias(), columns) : named;
    }

    private static List<Column> named(String name, List<Column> columns) {
        String key = Bindings.fold(name);
        return columns.stream()
                .filter(column -> Bindings.fold(column.name()).equals(key))
                .toList();
    }

    private static List<String> names(List<Column> columns) {
        return columns.stream().map(Column::name).toList();
    }

    private static MethodHandle apply() {
        try {
            return MethodHandles.publicLookup()
                    .findVirtual(Function.class, "apply", MethodType.methodType(Object.class, Object.class))
                    .asType(MethodType.methodType(Object.class, Function.class, Row.class));
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("Function.apply is missing", e);
        }
    }
}
