package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.sql.internal.types.WriteBuffer;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.postgresql.client.Binding;
import io.r2dbc.postgresql.codec.Codecs;
import io.r2dbc.postgresql.codec.Json;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Writes a statement's values into a Bind message. Common types are encoded here, under the type ids that the driver
 * would give them; all others, and any for which the user has a codec, by the driver's codecs.
 */
public final class ParameterWriter {

    private static final int[] NO_TYPES = {};
    private static final int TEXT = 0;
    private static final int BINARY = 1;
    static final int NOT_DIRECT = -1;

    private final DriverSession session;
    private final Codecs codecs;
    private final Map<Class<?>, Integer> nullTypes = new HashMap<>();

    /** For each of the current statement's values, the driver's encoding, or null if this class encodes the value. */
    private @Nullable Encoded[] byDriver = new Encoded[16];

    public ParameterWriter(DriverSession session) {
        this.session = session;
        this.codecs = session.codecs;
    }

    /**
     * The values' type ids. Call it before {@link #bind}, with the same values.
     *
     * @param users false for a statement of Enlist's own, which the user's codecs do not see
     */
    public int[] types(String sql, @Nullable Object[] values, boolean users) {
        if (values.length == 0) {
            return NO_TYPES;
        }
        if (byDriver.length < values.length) {
            byDriver = new Encoded[values.length];
        }
        int[] types = new int[values.length];
        for (int i = 0; i < values.length; i++) {
            Object value = values[i];
            if (value instanceof ClientValues.Ready ready) {
                byDriver[i] = ready.encoded();
                types[i] = ready.encoded().type();
                continue;
            }
            types[i] = value == null ? Oid.UNSPECIFIED : users && isClaimed(value) ? NOT_DIRECT : directType(value);
            byDriver[i] = null;
            if (value != null && types[i] == NOT_DIRECT) {
                Encoded encoded = encodeByDriver(sql, i, value);
                byDriver[i] = encoded;
                types[i] = encoded.type();
            }
        }
        return types;
    }

    /** The type id of one value, found without consuming a value that can be read only once. */
    public int typeOf(BoundSql statement, int index) {
        Object value = statement.values()[index];
        int type = value == null ? Oid.UNSPECIFIED : isClaimed(value) ? NOT_DIRECT : directType(value);
        if (value instanceof Json[] && !isClaimed(value)) {
            return Oid.JSONB_ARRAY;
        }
        try {
            return value == null || type != NOT_DIRECT
                    ? type
                    : Encoded.typeBy(codecs, DriverValues.encodable(value, statement.sql(), index, session));
        } catch (Encoded.NoCodec refused) {
            throw DriverStatement.cannotBind(index, Objects.requireNonNull(value));
        }
    }

    /** {@link #typeOf} for each of the statement's values. */
    int[] typesOf(BoundSql statement) {
        int[] types = new int[statement.values().length];
        Arrays.setAll(types, i -> typeOf(statement, i));
        return types;
    }

    private boolean isClaimed(Object value) {
        return session.userCodecs().encodes(value)
                && !(value instanceof Untyped || value instanceof TypedNull || value instanceof OfType);
    }

    public void bind(
            WriteBuffer out,
            byte[] portal,
            byte[] statement,
            @Nullable Object[] values,
            int[] types,
            byte[] resultFormats) {
        out.begin('B').raw(portal).raw(statement).int16(values.length);
        for (int i = 0; i < values.length; i++) {
            Encoded encoded = byDriver[i];
            Object value = values[i];
            ValueType<?> type = encoded != null || value == null ? null : ValueTypes.of(value.getClass());
            boolean text = type == null || type.bindsAsText();
            out.int16((encoded != null ? encoded.binary() : !text) ? BINARY : TEXT);
        }
        out.int16(values.length);
        for (int i = 0; i < values.length; i++) {
            Encoded encoded = byDriver[i];
            Object value = encoded != null ? encoded.bytes() : values[i];
            byDriver[i] = null;
            if (value == null
                    || value instanceof TypedNull
                    || (value instanceof OfType typed && typed.text() == null)) {
                out.int32(-1);
            } else if (value instanceof OfType || value instanceof Untyped) {
                out.sized(value.toString().getBytes(StandardCharsets.UTF_8));
            } else {
                Objects.requireNonNull(ValueTypes.of(value.getClass())).bind(value, out);
            }
        }
        out.raw(resultFormats).end();
    }

    private int directType(Object value) {
        if (value instanceof TypedNull typed) {
            return nullTypes.computeIfAbsent(typed.type(), this::nullType);
        } else if (value instanceof OfType typed) {
            return typed.type();
        }
        return value instanceof Untyped ? Oid.UNSPECIFIED : commonType(value);
    }

    /** The type id of a value that is encoded here, or else {@link #NOT_DIRECT}. */
    static int commonType(Object value) {
        ValueType<?> type = ValueTypes.of(value.getClass());
        return type != null && type.bindsDirectly(value) ? type.oid : NOT_DIRECT;
    }

    private int nullType(Class<?> type) {
        try {
            return new Binding(1).add(0, codecs.encodeNull(type)).getParameterTypes()[0];
        } catch (IllegalArgumentException unknownToTheDriver) {
            ValueType<?> own = ValueTypes.of(type);
            return own != null && own.has(ValueType.Trait.SENT_AS_LITERAL) ? own.oid : Oid.UNSPECIFIED;
        }
    }

    private Encoded encodeByDriver(String sql, int index, Object value) {
        try {
            return Encoded.by(codecs, DriverValues.encodable(value, sql, index, session));
        } catch (Encoded.NoCodec refused) {
            throw DriverStatement.cannotBind(index, value);
        }
    }
}
