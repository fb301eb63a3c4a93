package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.internal.shape.ColumnNames;
import dev.enlist.sql.internal.shape.PropertyReader;
import dev.enlist.sql.internal.shape.PropertyReader.Getter;
import dev.enlist.sql.internal.shape.RecordPart;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.tx.internal.row.Coercions;
import dev.enlist.tx.internal.row.FieldNames;
import dev.enlist.tx.internal.text.Syntax;
import java.lang.reflect.Type;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Finds the table column to which each part of a record is written, by the name matching that reading uses. */
public record ColumnMatcher(List<StoredColumn> table, Syntax syntax) {

    /** A part and its column. If the table has no such column, {@code name} is the part's name in snake case. */
    public record Match(
            RecordPart part, String name, @Nullable StoredColumn column) {}

    private record Candidate(RecordPart part, String name) {}

    /**
     * A match for each component, or for each property of a nested component. If two parts match the same column, the
     * less deeply nested part fills it.
     */
    public List<Match> match(Class<?> type) {
        Deque<Candidate> pending = new ArrayDeque<>();
        for (RecordPart part : RecordPart.allOf(type)) {
            if (isStored(part.name(), type)) {
                pending.add(new Candidate(part, ColumnNames.snakeCase(part.name())));
            }
        }
        List<Match> matches = new ArrayList<>();
        for (Candidate next = pending.poll(); next != null; next = pending.poll()) {
            StoredColumn column = columnFor(next, type);
            List<Candidate> inner = column == null ? partsOf(next) : List.of();
            boolean filled = column != null
                    && next.part().component() < 0
                    && matches.stream().anyMatch(match -> column.equals(match.column()));
            if (inner.isEmpty() && !filled) {
                matches.add(new Match(next.part(), column == null ? next.name() : column.name(), column));
            }
            pending.addAll(inner);
        }
        return matches;
    }

    private @Nullable StoredColumn columnFor(Candidate candidate, Class<?> owner) {
        String key = FieldNames.fold(candidate.name());
        List<StoredColumn> alike = table.stream()
                .filter(column -> FieldNames.fold(column.name()).equals(key))
                .toList();
        if (alike.size() <= 1) {
            return alike.isEmpty() ? null : alike.get(0);
        }
        return alike.stream()
                .filter(column -> syntax == Syntax.POSTGRESQL
                        ? column.name().equals(candidate.name())
                        : column.name().equalsIgnoreCase(candidate.name()))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException(
                        owner.getSimpleName() + "." + candidate.part().name()
                                + " could fill any of "
                                + alike.stream().map(StoredColumn::name).toList()
                                + ". Give copyInto a list of columns."));
    }

    /**
     * The properties of a nested part. The list is empty unless the part's type is a {@link Structure} and the table
     * has columns that start with the part's name.
     */
    private List<Candidate> partsOf(Candidate outer) {
        Type type = Types.withoutOptional(outer.part().declared());
        boolean prefixed = table.stream().anyMatch(column -> ColumnNames.hasPrefix(column.name(), outer.name()));
        if (!prefixed || Structure.of(type) == null) {
            return List.of();
        }
        List<Candidate> parts = new ArrayList<>();
        for (Getter getter : PropertyReader.of(Types.raw(type)).getters()) {
            if (isStored(getter.name(), type)) {
                parts.add(within(outer, getter, Types.resolve(getter.type(), type)));
            }
        }
        return parts;
    }

    /** A bean's getter may be computed, and so have no column. */
    private static boolean isStored(String name, Type owner) {
        if (Types.raw(owner).isRecord()) {
            return true;
        }
        Structure constructed = Structure.ofConstructor(owner, property -> true);
        Structure structure = constructed != null ? constructed : Structure.of(owner);
        return structure == null
                || structure.properties().stream()
                        .anyMatch(property -> FieldNames.fold(property.name()).equals(FieldNames.fold(name)));
    }

    private static Candidate within(Candidate outer, Getter getter, Type type) {
        RecordPart whole = outer.part();
        RecordPart part = new RecordPart(
                whole.name() + "." + getter.name(),
                type instanceof Class<?> plain ? Coercions.boxed(plain) : type,
                -1,
                row -> {
                    Object owner = whole.content(row);
                    return owner == null ? null : getter.get(owner);
                });
        return new Candidate(part, outer.name() + "_" + ColumnNames.snakeCase(getter.name()));
    }
}
