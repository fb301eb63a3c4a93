package dev.enlist.tx.internal.row;

import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.ColumnMetadata;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A row that outlives the driver's buffers. It may be read any number of times, from any thread, and needs no
 * releasing. It converts between the standard types as drivers do, narrowing included. Of a codec that was added to the
 * driver, it keeps only the value that the codec gives by default.
 */
public final class RowCopy implements LastingRow {

    /** An {@code inet} with a netmask, or an array that has one. */
    public static final Pattern NETWORK = Pattern.compile("[!-.0-~]+/[0-9][!-~]*");

    /** The Java types whose values can be turned back into PostgreSQL's text, so that the text need not be kept. */
    private static final Set<Class<?>> PRINTABLE =
            Set.of(String.class, Short.class, Integer.class, Long.class, BigDecimal.class, UUID.class);

    /** A value, with the other forms of it that only the driver can give. */
    private record Forms(
            Object value, @Nullable Object text, @Nullable Object other) {}

    /** JSON as text. The driver's own JSON object may hold a buffer, so a new one is made for each reader. */
    private record Json(String text, Class<?> driverType) {}

    private record Undecodable(@Nullable Object text, RuntimeException failure) {}

    private final RowMetadata metadata;
    private final @Nullable Object[] cells;

    private RowCopy(RowMetadata metadata, @Nullable Object[] cells) {
        this.metadata = metadata;
        this.cells = cells;
    }

    /**
     * Copies a row while it is still valid. A value that cannot be decoded fails only when it is read, and may still be
     * readable as text.
     */
    public static Row of(Row row, RowMetadata metadata) {
        if (row instanceof LastingRow) {
            return row;
        }
        List<? extends ColumnMetadata> columns = metadata.getColumnMetadatas();
        @Nullable Object[] cells = new Object[columns.size()];
        for (int i = 0; i < cells.length; i++) {
            try {
                cells[i] = copy(row, i, columns.get(i));
            } catch (RuntimeException e) {
                cells[i] = new Undecodable(attempt(row, i, String.class), e);
            }
        }
        return new RowCopy(metadata, cells);
    }

    private static @Nullable Object copy(Row row, int index, ColumnMetadata column) {
        int oid = ColumnOrigin.postgresOid(column);
        Class<?> type = Objects.requireNonNullElse(column.getJavaType(), Object.class);
        if (oid == Oid.JSON || oid == Oid.JSONB) {
            String text = row.get(index, String.class);
            return text == null ? null : new Json(text, type);
        }
        if ((oid == Oid.INET || oid == Oid.INET_ARRAY)
                && attempt(row, index, String.class) instanceof String text
                && NETWORK.matcher(text).matches()) {
            // The driver would take an address with a netmask for a host name, and look it up.
            return text;
        }
        Object value = row.get(index, detached(type));
        if (value != null && oid == Oid.OID) {
            // An oid is unsigned, and wraps around in the driver's Integer.
            return new Forms(value, attempt(row, index, String.class), attempt(row, index, Long.class));
        }
        if (value == null || PRINTABLE.contains(value.getClass())) {
            return value;
        }
        if (value instanceof ByteBuffer buffer) {
            return ByteBuffer.wrap(Coercions.bytes(buffer));
        }
        Object text = oid != 0 && !(value instanceof String[]) ? attempt(row, index, String.class) : null;
        Object other = null;
        boolean mariaDb = ColumnOrigin.isMariaDb(column);
        if (value instanceof LocalDateTime && (oid != 0 || mariaDb)) {
            // Only the driver can give the Instant, as the time zone is a setting of the connection.
            other = attempt(row, index, Instant.class);
        } else if (value instanceof Boolean && mariaDb) {
            other = attempt(row, index, Long.class);
        } else if (value instanceof LocalTime && mariaDb) {
            other = attempt(row, index, Duration.class);
        }
        return text == null && other == null ? value : new Forms(value, text, other);
    }

    /** The type to ask for, to get the whole value in a form that holds no resource. */
    private static Class<?> detached(Class<?> type) {
        if (type == Clob.class) {
            return String.class;
        }
        if (type == Blob.class) {
            return ByteBuffer.class;
        }
        return Object[].class.isAssignableFrom(type) ? Object.class : type;
    }

    private static @Nullable Object attempt(Row row, int index, Class<?> type) {
        try {
            return row.get(index, type);
        } catch (RuntimeException e) {
            return null;
        }
    }

    @Override
    public RowMetadata getMetadata() {
        return metadata;
    }

    @Override
    public <T> @Nullable T get(String name, Class<T> type) {
        Objects.requireNonNull(name, "name");
        List<? extends ColumnMetadata> columns = metadata.getColumnMetadatas();
        for (int i = 0; i < cells.length; i++) {
            if (columns.get(i).getName().equalsIgnoreCase(name)) {
                return get(i, type);
            }
        }
        throw new NoSuchElementException("No column \"" + name + "\" among "
                + columns.stream().map(ColumnMetadata::getName).toList());
    }

    @Override
    @SuppressWarnings("unchecked")
    public <T> @Nullable T get(int index, Class<T> type) {
        Objects.requireNonNull(type, "type");
        Object cell = cells[Objects.checkIndex(index, cells.length)];
        if (cell == null && type.isPrimitive()) {
            throw new NullPointerException("Column " + index + " is NULL, which " + type + " cannot hold");
        }
        return cell == null ? null : (T) read(cell, Coercions.boxed(type));
    }

    private static Object read(Object cell, Class<?> type) {
        if (cell instanceof Forms forms) {
            if (type == String.class && forms.text() != null) {
                return forms.text();
            }
            boolean wantsOther = forms.other() instanceof Number
                    ? Number.class.isAssignableFrom(type)
                    : Coercions.isMoment(type) || type == Duration.class;
            return Coercions.convert(wantsOther && forms.other() != null ? forms.other() : forms.value(), type);
        }
        if (cell instanceof Json json) {
            return type.isAssignableFrom(json.driverType()) ? driverJson(json) : Coercions.convert(json.text(), type);
        }
        if (cell instanceof Undecodable undecodable) {
            if (undecodable.text() != null && (type == String.class || type == Double.class || type == Float.class)) {
                return Coercions.convert(undecodable.text(), type);
            }
            throw new IllegalArgumentException(
                    "The driver could not decode this value; read it as a String", undecodable.failure());
        }
        return Coercions.convert(cell, type);
    }

    private static Object driverJson(Json json) {
        try {
            return json.driverType().getMethod("of", String.class).invoke(null, json.text());
        } catch (ReflectiveOperationException e) {
            return json.text();
        }
    }
}
