package dev.enlist.sql.internal.exec;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.infer.Outputs;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.tx.internal.text.Excerpt;
import io.r2dbc.spi.Row;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A mapper applied to one result: its columns are resolved at the first row. */
public final class Mapping<T> {

    private final RowMapper<T> mapper;
    private final String sql;
    private @Nullable Function<Row, @Nullable T> resolved;
    private @Nullable Boolean readsParts;

    public Mapping(RowMapper<T> mapper, String sql) {
        this.mapper = mapper;
        this.sql = sql;
    }

    /** Whether the rows may have composite values or ranges for this mapper to read. */
    public boolean readsParts() {
        Boolean known = readsParts;
        if (known == null) {
            known = mapper.parts() == RowMapper.Parts.IN_ANY_COLUMN
                    || (mapper.parts() == RowMapper.Parts.IN_ONLY_COLUMN
                            && Outputs.of(sql).isOne());
            readsParts = known;
        }
        return known;
    }

    public @Nullable T mapOrNull(Row row) {
        Function<Row, @Nullable T> function = resolved;
        if (function == null) {
            function = mapper.forColumns(row.getMetadata(), () -> Outputs.of(sql));
            resolved = function;
        }
        return function.apply(row);
    }

    public T map(Row row) {
        T value = mapOrNull(row);
        if (value == null) {
            throw new MappingException("A row of \"" + Excerpt.of(sql) + "\" gave null for column "
                    + row.getMetadata().getColumnMetadata(0).getName() + ", and lists and streams cannot hold null."
                    + " Leave such rows out, use coalesce, or map to a record with an Optional component.");
        }
        return value;
    }

    /** Forgets the resolved columns, which may differ when the statement runs again. */
    public void reset() {
        resolved = null;
    }
}
