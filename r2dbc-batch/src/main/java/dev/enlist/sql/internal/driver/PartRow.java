package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.codec.Decoding;
import dev.enlist.sql.internal.mapping.Column;
import dev.enlist.sql.internal.mapping.DecodingRow;
import dev.enlist.sql.internal.mapping.PartDecoder;
import dev.enlist.sql.internal.types.ServerType;
import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.sql.internal.types.VectorText;
import dev.enlist.tx.internal.row.Oid;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.r2dbc.postgresql.codec.Codecs;
import io.r2dbc.postgresql.codec.DefaultCodecs;
import io.r2dbc.postgresql.message.Format;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import java.nio.charset.StandardCharsets;
import java.time.ZoneId;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The parts of a composite value, an array or a range, decoded as the columns of a row are. */
public final class PartRow implements Row, DecodingRow {

    /** The driver's codecs alone. A plan serves every connection, so it must not depend on the codecs of one. */
    private static final Codecs USUAL = new DefaultCodecs(UnpooledByteBufAllocator.DEFAULT);

    private record Decoder(
            Codecs codecs, UserCodecs own, @Nullable ZoneId zone, TypeCatalog catalog) implements PartDecoder {

        @Override
        public Class<?> javaType(ServerType type) {
            Class<?> preferred =
                    type.is(Form.VECTOR) ? Object[].class : USUAL.preferredType(type.oid(), Format.FORMAT_TEXT);
            return Objects.requireNonNullElse(preferred, Object.class);
        }

        @Override
        public Row row(List<Column> columns, List<? extends @Nullable Object> texts) {
            return new PartRow(this, columns, texts);
        }
    }

    private final Decoder decoder;
    private final List<Column> columns;
    private final List<? extends @Nullable Object> texts;

    private PartRow(Decoder decoder, List<Column> columns, List<? extends @Nullable Object> texts) {
        this.decoder = decoder;
        this.columns = columns;
        this.texts = texts;
    }

    /** The decoder for a row that came in this session, or in an unknown one. */
    public static PartDecoder decoder(@Nullable DriverSession session, @Nullable ZoneId zone, TypeCatalog catalog) {
        return session == null
                ? new Decoder(USUAL, UserCodecs.NONE, zone, catalog)
                : new Decoder(session.codecs, session.userCodecs(), zone, catalog);
    }

    @Override
    @SuppressWarnings("unchecked") // It was decoded as that type.
    public <T> @Nullable T get(int index, Class<T> type) {
        int oid = columns.get(index).oid();
        boolean corrected = texts.get(index) != null && Decoding.covers(oid) && !hasUsersCodec(index, type);
        return (T) (corrected ? Decoding.read(this, index, oid, type) : byDriver(index, type));
    }

    @Override
    public @Nullable Object byDriver(int index, Class<?> type) {
        String text = ownText(index);
        int oid = columns.get(index).oid();
        Object value = text == null || hasUsersCodec(index, type) ? null : direct(text, oid, type);
        return value != null || text == null
                ? value
                : decoder.codecs.decode(
                        Unpooled.wrappedBuffer(text.getBytes(StandardCharsets.UTF_8)), oid, Format.FORMAT_TEXT, type);
    }

    /** Null if the value is left to the driver. */
    private @Nullable Object direct(String text, int oid, Class<?> type) {
        ValueType<?> reader = ValueTypes.ofColumn(oid);
        if (reader != null && (type == reader.javaClass || type == Object.class)) {
            return reader.readPart(text);
        } else if (type == Object.class && Oid.isUsers(oid)) {
            return decoder.catalog.find(oid).is(Form.VECTOR) ? VectorText.read(text) : text;
        }
        return null;
    }

    @Override
    public @Nullable String ownText(int index) {
        return (String) texts.get(index);
    }

    @Override
    public boolean hasUsersCodec(int index, Class<?> type) {
        return decoder.own.decodes(columns.get(index).oid(), type);
    }

    @Override
    public String nameOf(int index) {
        return columns.get(index).path();
    }

    @Override
    public PartDecoder parts() {
        return decoder;
    }

    @Override
    public @Nullable ZoneId zone() {
        return decoder.zone;
    }

    @Override
    public Row detach() {
        return this;
    }

    @Override
    public long bytes() {
        return -1;
    }

    @Override
    public <T> T get(String name, Class<T> type) {
        throw new UnsupportedOperationException("The parts of a value are read by index.");
    }

    @Override
    public RowMetadata getMetadata() {
        throw new UnsupportedOperationException("The parts of a value have no metadata.");
    }
}
