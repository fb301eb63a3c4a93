package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.internal.types.ServerType;
import dev.enlist.sql.internal.types.TypeCatalog;
import io.r2dbc.spi.Row;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Presents the parts of a value as a row, so that they are read by the same rules as the columns of a result. */
public interface PartDecoder {

    TypeCatalog catalog();

    /** The Java type that the driver decodes the type to; {@code Object} if it does not know the type. */
    Class<?> javaType(ServerType type);

    /** A row with these texts. Each text must be a {@code String} or null. */
    Row row(List<Column> columns, List<? extends @Nullable Object> texts);
}
