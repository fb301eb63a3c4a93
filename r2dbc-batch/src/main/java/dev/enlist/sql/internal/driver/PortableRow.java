package dev.enlist.sql.internal.driver;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.codec.Decoding;
import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.mapping.DecodingRow;
import dev.enlist.sql.internal.mapping.PartDecoder;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.types.BuiltInTypes;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.ColumnOrigin;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.row.RowCopy;
import io.r2dbc.postgresql.api.PostgresqlRow;
import io.r2dbc.postgresql.api.PostgresqlRowMetadata;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.spi.ColumnMetadata;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.time.ZoneId;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Wraps a row of the driver, and reads it with the same {@link Decoding} as a row of the pipelined path. */
final class PortableRow implements PostgresqlRow, DecodingRow {

    private static final Pattern CONTROL_CHARACTER = Pattern.compile("[\\x00-\\x08\\x0e-\\x1f\\uFFFD]");

    /** What the rows of one result share. */
    static final class Shape {
        private final PostgresqlRowMetadata metadata;
        private final @Nullable ZoneId zone;
        private final UserCodecs own;
        private final PartDecoder parts;
        private final boolean hidesCodecs;
        private final int[] oids;
        private final boolean[] decoded;
        private final boolean binary;
        private final Map<String, Integer> byName = new HashMap<>();

        private Shape(
                PostgresqlRowMetadata metadata, @Nullable DriverSession session, boolean binary, TypeCatalog catalog) {
            List<? extends ColumnMetadata> columns = metadata.getColumnMetadatas();
            this.metadata = metadata;
            this.zone = session == null ? null : session.zone();
            this.own = session == null ? UserCodecs.NONE : session.userCodecs();
            this.parts = PartRow.decoder(session, zone, catalog);
            this.hidesCodecs = session == null;
            this.binary = binary;
            this.oids = new int[columns.size()];
            this.decoded = new boolean[oids.length];
            for (int i = 0; i < oids.length; i++) {
                int oid = ColumnOrigin.postgresOid(columns.get(i));
                oids[i] = oid;
                // Bytes must be known to have come as text, and dates need the session's zone.
                decoded[i] = Decoding.covers(oid)
                        && !binary
                        && (PostgresDriver.AS_EXPECTED || !Decoding.isBytes(oid))
                        && (session != null || !Decoding.isDated(oid))
                        && !own.decodes(oid, Object.class);
                byName.putIfAbsent(columns.get(i).getName().toLowerCase(Locale.ROOT), i);
            }
        }

        /**
         * The function that wraps each row of the result. For most results it is the identity.
         *
         * @param catalog null if no record is read from a single column
         */
        static UnaryOperator<Row> viewOf(
                RowMetadata metadata, @Nullable DriverSession session, boolean inText, @Nullable TypeCatalog catalog) {
            if (!(metadata instanceof PostgresqlRowMetadata drivers)) {
                return UnaryOperator.identity();
            }
            boolean binary = false;
            boolean covered =
                    session == null ? catalog != null : session.userCodecs().hasAny();
            for (ColumnMetadata column : metadata.getColumnMetadatas()) {
                binary |= !inText && PostgresDriver.AS_EXPECTED && DriverInternals.isBinary(column);
                int oid = ColumnOrigin.postgresOid(column);
                covered |= Decoding.covers(oid) || BuiltInTypes.hasParts(oid) || Oid.isUsers(oid);
            }
            if (!binary && !covered) {
                return UnaryOperator.identity();
            }
            Shape shape =
                    new Shape(drivers, session, binary, Objects.requireNonNullElse(catalog, TypeCatalog.BUILT_IN));
            return row -> new PortableRow(row, shape, null);
        }
    }

    private final Row row;
    private final Shape shape;

    /** Null for a live row. A copy keeps its columns' texts if the user's codecs may want them. */
    private final @Nullable String @Nullable [] texts;

    private PortableRow(Row row, Shape shape, @Nullable String @Nullable [] texts) {
        this.row = row;
        this.shape = shape;
        this.texts = texts;
    }

    @Override
    public PostgresqlRowMetadata getMetadata() {
        return shape.metadata;
    }

    @Override
    public Row detach() {
        @Nullable String[] kept = new String[!shape.own.hasAny() || shape.binary ? 0 : shape.oids.length];
        for (int i = 0; i < kept.length; i++) {
            // The driver parses an array of strings into its elements whatever class is asked for, so its text is
            // unavailable.
            boolean plain = !hasUsersCodec(i, CharSequence.class)
                    && shape.metadata.getColumnMetadata(i).getJavaType() != Object[].class;
            kept[i] = plain && row.get(i, CharSequence.class) instanceof String text ? text : null;
        }
        return new PortableRow(RowCopy.of(this, shape.metadata), shape, kept);
    }

    @Override
    public long bytes() {
        return PostgresDriver.bytesOf(row);
    }

    @Override
    public boolean hasUsersCodec(int index, Class<?> type) {
        if (!shape.hidesCodecs || !Structure.mayBeOne(NestedArrays.leaf(type))) {
            return shape.own.decodes(shape.oids[index], type);
        }
        try {
            return row.get(index, type) != null;
        } catch (RuntimeException noCodec) {
            return false;
        }
    }

    @Override
    public <T> @Nullable T get(String name, Class<T> type) {
        Integer index = shape.byName.get(name.toLowerCase(Locale.ROOT));
        return index == null ? row.get(name, type) : get(index, type);
    }

    @Override
    public <T> @Nullable T get(int index, Class<T> type) {
        try {
            return read(index, type);
        } catch (IllegalArgumentException undecodable) {
            // A copied row reports a MappingException as the cause of this exception, so unwrap it.
            throw undecodable.getCause() instanceof MappingException refusal ? refusal : undecodable;
        }
    }

    @SuppressWarnings("unchecked") // It was decoded as that type.
    private <T> @Nullable T read(int index, Class<T> type) {
        int oid = shape.oids[Objects.checkIndex(index, shape.oids.length)];
        if (hasUsersCodec(index, type)) {
            String text = texts == null || texts.length == 0 ? null : texts[index];
            return text == null ? row.get(index, type) : (T) shape.own.decode(text, oid, type);
        }
        // A copied row's values are already corrected, except for dates, which still need the zone.
        if (shape.decoded[index] && (texts == null || Decoding.isDated(oid))) {
            return (T) Decoding.read(this, index, oid, type);
        }
        T value = row.get(index, type);
        if (shape.binary && value instanceof String text && !isText(oid, text)) {
            throw Decoding.refusal(
                    this,
                    index,
                    "forceBinary made it come in its binary form, which is not text."
                            + " Turn that option off, cast the column to text, or let the connection's wrapper implement Wrapped.");
        }
        return value;
    }

    /**
     * Whether a value that came in binary form is also its text. Among types that are not built in, enums and the like
     * are sent as their text, and the others have binary headers.
     */
    private static boolean isText(int oid, String value) {
        return PostgresqlObjectId.isValid(oid)
                ? ValueTypes.isText(oid) || oid == Oid.JSON
                : Oid.isUsers(oid) && !CONTROL_CHARACTER.matcher(value).find();
    }

    @Override
    public @Nullable Object byDriver(int index, Class<?> type) {
        return row.get(index, type);
    }

    @Override
    public @Nullable String ownText(int index) {
        // In binary, only the types that are sent as their text pass the check in get.
        return PostgresDriver.AS_EXPECTED && !shape.binary
                ? DriverInternals.textOf(row, index)
                : get(index, String.class);
    }

    @Override
    public String nameOf(int index) {
        return shape.metadata.getColumnMetadata(index).getName();
    }

    @Override
    public PartDecoder parts() {
        return shape.parts;
    }

    @Override
    public @Nullable ZoneId zone() {
        return shape.zone;
    }
}
