package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;
import io.r2dbc.spi.Row;
import java.util.Collection;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Tests whether all the given columns are NULL in a row. It stops reading at the first that is not. */
final class NullTest implements Predicate<Row> {

    private final List<Function<Row, @Nullable Object>> values;

    NullTest(Collection<Column> columns) {
        this.values = columns.stream()
                .map(column -> new ColumnReaders(new MappingSite(column, "Object"), Readers.NONE).to(Object.class))
                .toList();
    }

    @Override
    public boolean test(Row row) {
        try {
            for (int i = 0; i < values.size(); i++) {
                if (values.get(i).apply(row) != null) {
                    return false;
                }
            }
            return true;
        } catch (MappingException notAsItsNaturalType) {
            return false;
        }
    }
}
