package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.internal.text.SelectList;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.lang.ref.WeakReference;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Caches plans, which are the functions that map rows. A plan is looked up by the identity of the result's metadata,
 * and failing that by the names and types of the columns.
 */
final class CachingRowMapper<T> implements RowMapper<T> {

    /** A power of two, with room for several statements on each connection of a pool. */
    private static final int SLOTS = 128;

    private static final int MAX_SHAPES = 512;

    /** Weak, because a driver's metadata holds on to its connection's codecs. */
    private static final class Seen extends WeakReference<RowMetadata> {
        final Function<Row, @Nullable Object> plan;

        Seen(RowMetadata metadata, Function<Row, @Nullable Object> plan) {
            super(metadata);
            this.plan = plan;
        }
    }

    private final RowPlanner planner;
    private final Parts parts;
    private final Map<List<Column>, Function<Row, @Nullable Object>> byShape = new ConcurrentHashMap<>();

    // Not synchronized: a stale read is only a cache miss, and Seen.plan is final, so it is safely published.
    private final @Nullable Seen[] byIdentity = new Seen[SLOTS];

    CachingRowMapper(Class<T> type, Readers readers) {
        this.planner = new RowPlanner(type, readers);
        this.parts = planner.parts();
    }

    @Override
    public Parts parts() {
        return parts;
    }

    @Override
    public Function<Row, @Nullable T> forColumns(RowMetadata metadata) {
        return forColumns(metadata, () -> SelectList.NONE);
    }

    @Override
    @SuppressWarnings("unchecked")
    public Function<Row, @Nullable T> forColumns(RowMetadata metadata, Supplier<SelectList> text) {
        int slot = System.identityHashCode(metadata) & (SLOTS - 1);
        Seen first = byIdentity[slot];
        if (first != null && first.refersTo(metadata)) {
            return (Function<Row, @Nullable T>) first.plan;
        }
        Seen second = byIdentity[slot ^ 1];
        if (second != null && second.refersTo(metadata)) {
            return (Function<Row, @Nullable T>) second.plan;
        }
        List<Column> columns = Column.allOf(metadata, text);
        Function<Row, @Nullable Object> plan = planFor(columns);
        for (Column column : columns) {
            if (Column.isAnonymous(column.oid())) {
                // This plan depends on the text, which the metadata does not identify.
                return (Function<Row, @Nullable T>) plan;
            }
        }
        if (first != null) {
            byIdentity[slot ^ 1] = first;
        }
        byIdentity[slot] = new Seen(metadata, plan);
        return (Function<Row, @Nullable T>) plan;
    }

    private Function<Row, @Nullable Object> planFor(List<Column> columns) {
        Function<Row, @Nullable Object> plan = byShape.get(columns);
        if (plan == null) {
            plan = planner.plan(columns);
            if (byShape.size() >= MAX_SHAPES) {
                byShape.clear();
            }
            byShape.put(columns, plan);
        }
        return plan;
    }

    @Override
    public boolean showsRow() {
        return false;
    }
}
