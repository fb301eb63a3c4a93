package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.codec.Decoding;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.UserCodecs;
import dev.enlist.sql.internal.types.BigEndian;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.postgresql.api.PostgresqlRowMetadata;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.postgresql.message.backend.RowDescription;
import io.r2dbc.spi.ColumnMetadata;
import io.r2dbc.spi.RowMetadata;
import io.r2dbc.spi.Type;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The columns of a result, described as the driver would describe them. */
final class Columns implements RowMetadata {

    final DriverSession session;
    final RowDescription description;
    final Column[] all;

    /**
     * The result format codes that end a Bind message. They ask for the binary form of each column that
     * Enlist can read. Null if there is no such column.
     */
    final byte @Nullable [] binaryFormats;

    /** Whether one of the binary columns depends on the session's time zone. */
    final boolean zoned;

    private final Map<String, Integer> byName = new HashMap<>();
    private @Nullable PostgresqlRowMetadata drivers;

    Columns(RowDescription description, DriverSession session) {
        this.session = session;
        this.description = description;
        this.all = description.getFields().stream()
                .map(field -> new Column(field, session))
                .toArray(Column[]::new);
        this.zoned = Arrays.stream(all).anyMatch(column -> column.binary && column.oid == Oid.TIMESTAMPTZ);
        byte[] formats = new byte[2 + 2 * all.length];
        this.binaryFormats = Arrays.stream(all).anyMatch(column -> column.binary) ? formats : null;
        BigEndian.putShort(formats, 0, all.length);
        for (int i = 0; i < all.length; i++) {
            BigEndian.putShort(formats, 2 + 2 * i, all[i].binary ? 1 : 0);
            byName.putIfAbsent(all[i].getName().toLowerCase(Locale.ROOT), i);
        }
    }

    /** The driver's own metadata for these columns. Used on the event loop only. */
    PostgresqlRowMetadata drivers() {
        if (drivers == null) {
            drivers = session.imitation.metadata(description);
        }
        return drivers;
    }

    @Nullable
    Integer find(String name) {
        Integer index = byName.get(name);
        return index != null ? index : byName.get(name.toLowerCase(Locale.ROOT));
    }

    int indexOf(String name) {
        Integer index = find(name);
        if (index == null) {
            throw new NoSuchElementException("There is no column \"" + name + "\" among "
                    + Arrays.stream(all).map(Column::getName).toList());
        }
        return index;
    }

    @Override
    public ColumnMetadata getColumnMetadata(int index) {
        return all[Objects.checkIndex(index, all.length)];
    }

    @Override
    public ColumnMetadata getColumnMetadata(String name) {
        return all[indexOf(name)];
    }

    @Override
    public List<? extends ColumnMetadata> getColumnMetadatas() {
        return List.of(all);
    }

    @Override
    public boolean contains(String name) {
        return byName.containsKey(name.toLowerCase(Locale.ROOT));
    }

    /** One column. */
    static final class Column implements ColumnMetadata {

        final int oid;
        final @Nullable ValueType<?> reader;

        /**
         * The class that {@link #reader} decodes the column to. Null if it does not decode the type, or if a user's
         * codec claims the type.
         */
        final @Nullable Class<?> direct;

        /** Whether Enlist can read the column. */
        final boolean binary;

        /** Whether {@link Decoding} reads the column, in place of the driver's codec. */
        final boolean corrected;

        private final String name;
        private final int size;
        private final @Nullable Class<?> javaType;

        /** Worked out at the first use. Threads that race to do so get the same answer. */
        private @Nullable Boolean plainText;

        Column(RowDescription.Field field, DriverSession session) {
            this.oid = field.getDataType();
            this.name = field.getName();
            this.size = field.getDataTypeSize();
            this.javaType = session.codecs.preferredType(oid, Format.FORMAT_TEXT);
            UserCodecs own = session.userCodecs();
            boolean claimed = own.decodes(oid, Object.class) || (javaType != null && own.decodes(oid, javaType));
            this.reader = ValueTypes.ofColumn(oid);
            this.direct = !claimed && reader != null && javaType == reader.javaClass ? javaType : null;
            this.corrected = !claimed && Decoding.covers(oid);
            this.binary = direct != null && reader != null && reader.readsBinary();
        }

        /**
         * Whether the driver would give the column's text as its {@code String}, as it does for an enum's label. It finds
         * that out by asking each of its codecs, and asks them again for every value.
         */
        boolean isPlainText(DriverSession session) {
            Boolean known = plainText;
            if (known == null) {
                known = Oid.isUsers(oid) && session.userCodecs().leavesAsText(oid);
                plainText = known;
            }
            return known;
        }

        @Override
        public String getName() {
            return name;
        }

        @Override
        public @Nullable Class<?> getJavaType() {
            return javaType;
        }

        @Override
        public Type getType() {
            return new ColumnType(
                    PostgresqlObjectId.isValid(oid)
                            ? PostgresqlObjectId.valueOf(oid).getName()
                            : Integer.toString(oid),
                    javaType == null ? Object.class : javaType);
        }

        @Override
        public Integer getNativeTypeMetadata() {
            return oid;
        }

        @Override
        public Integer getPrecision() {
            return size;
        }
    }

    private record ColumnType(String getName, Class<?> getJavaType) implements Type {}
}
