package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.mapping.Conversions.Conversion;
import dev.enlist.sql.internal.shape.ColumnNames;
import dev.enlist.sql.internal.shape.Handles;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.shape.Structure.Property;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.tx.internal.row.FieldNames;
import io.r2dbc.spi.Row;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodType;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Matches the columns that share a prefix to the properties of one {@link Structure}, and builds the function that
 * makes the object from a row.
 */
final class StructurePlanner {

    private final List<Column> columns;
    private final Readers readers;
    private final Type type;
    private final String prefix;
    private final String label;
    private final @Nullable StructurePlanner outer;
    private final Set<Column> used = new LinkedHashSet<>();

    /** A planner for the outermost object, whose columns have no prefix. */
    StructurePlanner(List<Column> columns, Readers readers, Type type) {
        this(columns, readers, type, "", Types.raw(type).getSimpleName(), null);
    }

    private StructurePlanner(
            List<Column> columns,
            Readers readers,
            Type type,
            String prefix,
            String label,
            @Nullable StructurePlanner outer) {
        this.columns = columns;
        this.readers = readers;
        this.type = type;
        this.prefix = prefix;
        this.label = label;
        this.outer = outer;
    }

    /**
     * How to make the type from these columns, or null if there is no way. A bean's setters are preferred to a
     * constructor with parameters, unless a column matches a final field.
     */
    @Nullable
    Structure structure() {
        Structure plain = Structure.ofRecordOrBean(type);
        if (plain != null && unsettable(plain) == null) {
            return plain;
        }
        Structure constructed = Structure.ofConstructor(type, this::hasColumns);
        return constructed != null ? constructed : plain;
    }

    Function<Row, @Nullable Object> plan(Structure structure) {
        MappingException refusal = unsettable(structure);
        if (refusal != null) {
            throw refusal;
        }
        List<MethodHandle> values = new ArrayList<>();
        for (Property property : structure.properties()) {
            values.add(Handles.applying(value(property, structure), Row.class));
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

    private Function<Row, @Nullable Object> value(Property property, Structure owner) {
        List<Column> matches = matches(property);
        if (matches.isEmpty()) {
            return nested(property, owner);
        }
        MappingSite site = new MappingSite(matches.get(0), describe(property));
        if (matches.size() > 1) {
            throw site.error("the name is ambiguous among " + Column.names(matches) + ". Rename all but one with AS.");
        }
        used.add(site.column());
        return new ColumnReaders(site, readers).to(property.type());
    }

    private Function<Row, @Nullable Object> nested(Property property, Structure owner) {
        StructurePlanner inner = inner(property);
        Structure structure = inner.structure();
        Conversion wrap = Types.raw(property.type()) == Optional.class ? Optional::ofNullable : value -> value;
        if (structure != null && outer != null && isWithin(inner.type) && !inner.hasColumnsBeyond(direct(owner))) {
            // A recursive type ends with null where no columns are left for another level.
            return row -> wrap.apply(null);
        } else if (structure == null || !inner.hasColumnsBeyond(List.of())) {
            throw missing(property, structure);
        }
        Function<Row, @Nullable Object> make = inner.plan(structure);
        NullTest absent = new NullTest(inner.used);
        used.addAll(inner.used);
        return row -> wrap.apply(absent.test(row) ? null : make.apply(row));
    }

    private StructurePlanner inner(Property property) {
        return new StructurePlanner(
                columns,
                readers,
                Types.withoutOptional(property.type()),
                columnName(property) + "_",
                path(property),
                this);
    }

    private boolean isWithin(Type other) {
        return Types.raw(type) == Types.raw(other) || (outer != null && outer.isWithin(other));
    }

    private boolean hasColumns(Property property) {
        return !matches(property).isEmpty()
                || (inner(property).hasColumnsBeyond(List.of()) && Structure.of(inner(property).type) != null);
    }

    private boolean hasColumnsBeyond(List<Column> claimed) {
        return columns.stream()
                .anyMatch(column -> ColumnNames.hasPrefix(column.name(), prefix) && !claimed.contains(column));
    }

    /** The columns that match the structure's properties directly, and not as parts of a nested object. */
    private List<Column> direct(Structure structure) {
        return structure.properties().stream()
                .flatMap(property -> matches(property).stream())
                .toList();
    }

    /**
     * The error for a column that matches only a final field, or null if there is no such column. Setting the field by
     * reflection would not work: the compiler may have inlined its value into the getter.
     */
    private @Nullable MappingException unsettable(Structure structure) {
        for (Property field : structure.finals()) {
            for (Column column : matches(field)) {
                if (!direct(structure).contains(column)) {
                    return new MappingSite(column, path(field))
                            .error("the field is final and has no setter. Drop final, add a constructor that takes it,"
                                    + " map to a record, or mark the field transient to ignore the column.");
                }
            }
        }
        return null;
    }

    private MappingException missing(Property property, @Nullable Structure nested) {
        String name = columnName(property);
        String parts = nested == null || nested.properties().isEmpty()
                ? ""
                : " or its parts, such as \""
                        + inner(property).columnName(nested.properties().get(0)) + "\"";
        String within = columns.isEmpty() ? "" : columns.get(0).within();
        if (!within.isEmpty()) {
            return new MappingException("No attribute \"" + name + "\" for " + describe(property) + "; the column \""
                    + within.substring(0, within.length() - 1) + "\" has " + Column.names(columns)
                    + ". Rename the component, or write the value as row(...).");
        }
        return new MappingException("No column \"" + name + "\" for " + describe(property) + "; the result has "
                + Column.names(columns) + ". Select it" + parts + ", or rename a column with AS"
                + (property.setter() == null ? "." : ", or mark the field transient."));
    }

    private List<Column> matches(Property property) {
        List<Column> named = named(property.name());
        return named.isEmpty() ? named(property.alias()) : named;
    }

    private List<Column> named(String name) {
        String key = FieldNames.fold(prefix + name);
        return columns.stream()
                .filter(column -> FieldNames.fold(column.name()).equals(key))
                .toList();
    }

    private String columnName(Property property) {
        return prefix + ColumnNames.snakeCase(property.name());
    }

    private String path(Property property) {
        return label + "." + property.name();
    }

    private String describe(Property property) {
        return path(property) + " (" + Types.raw(property.type()).getSimpleName() + ")";
    }
}
