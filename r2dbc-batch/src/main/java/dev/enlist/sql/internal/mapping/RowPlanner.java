package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.shape.ValueRecord;
import dev.enlist.tx.internal.row.Coercions;
import io.r2dbc.spi.Row;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Matches the columns of a result to a type, and builds the function for its rows. */
record RowPlanner(Class<?> type, Readers readers) {

    RowMapper.Parts parts() {
        if (!PartReader.mayFill(type, readers)) {
            return RowMapper.Parts.NEVER;
        }
        boolean nested = !Structure.mayBeOne(type);
        for (Class<?> level = type; level != null && !Types.isPlatform(level); level = level.getSuperclass()) {
            nested |= Arrays.stream(level.getDeclaredFields())
                    .anyMatch(field -> !Modifier.isStatic(field.getModifiers())
                            && PartReader.mayFill(Types.resolve(field.getGenericType(), type), readers));
        }
        return nested ? RowMapper.Parts.IN_ANY_COLUMN : RowMapper.Parts.IN_ONLY_COLUMN;
    }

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
        StructurePlanner planner = new StructurePlanner(columns, readers, type);
        Structure structure = planner.structure();
        if (structure != null) {
            return single ? partOrWhole(planner, structure, columns.get(0)) : planner.plan(structure);
        } else if (single) {
            return scalar(columns.get(0));
        }
        throw new MappingException("Cannot map " + columns.size() + " columns " + Column.names(columns) + " to "
                + type.getSimpleName() + ", which takes one. Select one column, or map to a record, a bean, or a"
                + " top-level or static class with a constructor for its values. If it has several,"
                + " or was compiled without -parameters, annotate one with @ConstructorProperties.");
    }

    /**
     * Maps a result that has one column to a structure. If the column's name matches the structure's only property, it
     * fills that property. Otherwise the column may hold the whole object: as a composite value, as the value that a record wraps, as JSON or for a driver's codec.
     */
    private Function<Row, @Nullable Object> partOrWhole(StructurePlanner planner, Structure structure, Column column) {
        Function<Row, @Nullable Object> part;
        try {
            part = planner.plan(structure);
        } catch (MappingException misfit) {
            boolean json = readers.json() != null && JsonValues.fills(column, type);
            if ((json && column.isJson()) || (!json && !column.isJson() && ValueRecord.of(type) != null)) {
                return scalar(column);
            } else if (json || structure.isConstructed() || column.javaType() == Object.class) {
                return tentatively(column, misfit.getMessage() + JsonValues.advice(column));
            }
            throw new MappingException(misfit.getMessage() + JsonValues.advice(column));
        }
        return structure.isConstructed()
                ? new ColumnReaders(new MappingSite(column, type.getSimpleName()), readers).unlessCodec(type, part)
                : part;
    }

    /**
     * Tries to decode the column as the whole object, and fails with the message {@code otherwise} if it cannot. A
     * codec that was added to the driver need not declare its type, so only trying shows whether there is one.
     */
    private Function<Row, @Nullable Object> tentatively(Column column, String otherwise) {
        Function<Row, @Nullable Object> whole = scalar(column);
        return row -> {
            try {
                return whole.apply(row);
            } catch (MappingException undecodable) {
                if (row instanceof DecodingRow own
                        && column.isUnknownToDriver()
                        && String.valueOf(own.ownText(column.index())).startsWith("(")) {
                    // The column holds a composite value, so that is what the user meant.
                    throw undecodable;
                }
                MappingException misfit = new MappingException(otherwise);
                misfit.addSuppressed(undecodable);
                throw misfit;
            }
        };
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
}
