package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.types.ByteaText;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.Oid;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.codec.Codec;
import io.r2dbc.postgresql.codec.CodecRegistry;
import io.r2dbc.postgresql.codec.Codecs;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.postgresql.message.Format;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The codecs that the user has registered before the driver's own. A value that one of them accepts is left to it. */
public final class UserCodecs {

    static final UserCodecs NONE = new UserCodecs(List.of(), null);

    /**
     * Marks where the driver's own codecs begin. Their first is a {@code StringCodec}, which users add too, so this
     * names the second, which is private to the driver.
     */
    private static final String SECOND_BUILT_IN = "io.r2dbc.postgresql.codec.InstantCodec";

    private final List<Codec<?>> own;
    private final @Nullable Codecs all;

    /** The user's codecs after the driver's own. They count only for the user's classes, which those never take. */
    private final List<Codec<?>> trailing = new ArrayList<>(0);

    UserCodecs(Codecs all) {
        this(leading(all), all);
        for (Codec<?> codec : (CodecRegistry) all) {
            if (!own.contains(codec) && !Types.isDrivers(codec.getClass())) {
                trailing.add(codec);
            }
        }
    }

    private UserCodecs(List<Codec<?>> own, @Nullable Codecs all) {
        this.own = own;
        this.all = all;
    }

    private static List<Codec<?>> leading(Codecs all) {
        List<Codec<?>> seen = new ArrayList<>();
        for (Codec<?> codec : (CodecRegistry) all) {
            if (codec.getClass().getName().equals(SECOND_BUILT_IN) && !seen.isEmpty()) {
                return List.copyOf(seen.subList(0, seen.size() - 1));
            }
            seen.add(codec);
        }
        return seen;
    }

    public boolean isEmpty() {
        return own.isEmpty();
    }

    /** Whether the user has a codec before or after the driver's own. */
    public boolean hasAny() {
        return !own.isEmpty() || !trailing.isEmpty();
    }

    /** Whether a codec before or after the driver's own takes this object of one of the user's classes. */
    public boolean encodesObject(Object value) {
        return encodes(value) || (!trailing.isEmpty() && trailing.stream().anyMatch(codec -> codec.canEncode(value)));
    }

    /** The object that a codec takes for a converted value: the value, or a record or what it wraps. Otherwise null. */
    public @Nullable Object claimed(@Nullable Object value) {
        if (value instanceof Structured whole) {
            return encodesObject(whole.original()) ? whole.original() : claimed(whole.plain());
        }
        return value != null && encodes(value) ? value : null;
    }

    public boolean encodes(Object value) {
        for (int i = 0; i < own.size(); i++) {
            if (own.get(i).canEncode(value)) {
                return true;
            }
        }
        return false;
    }

    public boolean decodes(int oid, Class<?> type) {
        for (int i = 0; i < own.size(); i++) {
            if (own.get(i).canDecode(oid, Format.FORMAT_TEXT, type)) {
                return true;
            }
        }
        return !trailing.isEmpty()
                && Structure.mayBeOne(NestedArrays.leaf(type))
                && trailing.stream().anyMatch(codec -> codec.canDecode(oid, Format.FORMAT_TEXT, type));
    }

    /**
     * Whether a {@code String} of this type is just its text. That is so if no codec at all reads the type, and the user has
     * none for {@code varchar}, which the driver then falls back to.
     */
    public boolean leavesAsText(int oid) {
        if (!(all instanceof CodecRegistry registry) || decodes(Oid.VARCHAR, String.class)) {
            return false;
        }
        for (Codec<?> codec : registry) {
            if (codec.canDecode(oid, Format.FORMAT_TEXT, String.class)) {
                return false;
            }
        }
        return true;
    }

    @Nullable
    Object decode(String text, int oid, Class<?> type) {
        ByteBuf bytes = Unpooled.wrappedBuffer(text.getBytes(StandardCharsets.UTF_8));
        return Objects.requireNonNull(all).decode(bytes, oid, Format.FORMAT_TEXT, type);
    }

    /**
     * The literal for what a codec makes of the value; null if it makes a NULL.
     *
     * @throws IllegalArgumentException if it gives a binary form that has no known text
     */
    public @Nullable String literal(Object value) {
        Encoded encoded = Encoded.by(Objects.requireNonNull(all), value);
        byte[] bytes = encoded.bytes();
        if (bytes == null) {
            return null;
        } else if (!encoded.binary() || ValueTypes.isText(encoded.type())) {
            return new String(bytes, StandardCharsets.UTF_8);
        } else if (encoded.type() == Oid.BYTEA) {
            return ByteaText.write(bytes);
        }
        ValueType<?> type = ValueTypes.ofColumn(encoded.type());
        if (type != null && type.readsBinary()) {
            return type.textOfBinary(bytes, 0);
        }
        throw new IllegalArgumentException("The codec for " + value.getClass().getTypeName() + " writes a binary form,"
                + " and lists and COPY need text. Let it write text, register a converter with"
                + " Database.writing(type, converter), or bind the values one by one.");
    }

    /** The type of an array of what a codec makes of the value, if that is built in. */
    PostgresqlObjectId arrayType(Object value) {
        int type = Encoded.typeBy(Objects.requireNonNull(all), value);
        String name = PostgresqlObjectId.isValid(type)
                ? PostgresqlObjectId.valueOf(type).name() + "_ARRAY"
                : "";
        return Arrays.stream(PostgresqlObjectId.values())
                .filter(candidate -> candidate.name().equals(name))
                .findAny()
                .orElse(PostgresqlObjectId.UNSPECIFIED);
    }
}
