package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.codec.BinaryValues;
import dev.enlist.sql.internal.codec.WriteBuffer;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.postgresql.client.Binding;
import io.r2dbc.postgresql.codec.Codecs;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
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

    private static final long EPOCH_SECOND = BinaryValues.EPOCH_SECOND;
    private static final long EPOCH_DAY = EPOCH_SECOND / 86_400;

    /**
     * About 1,900 years either side of 1970. Times beyond that are left to the driver, which knows the values that
     * stand for infinity.
     */
    private static final long USUAL_SECONDS = 60_000_000_000L;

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
        try {
            return value == null || type != NOT_DIRECT
                    ? type
                    : Encoded.typeBy(codecs, DriverValues.encodable(value, statement.sql(), index, session));
        } catch (Encoded.NoCodec refused) {
            throw DriverStatement.cannotBind(index, Objects.requireNonNull(value));
        }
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
            boolean text = values[i] instanceof OfType
                    || types[i] == Oid.UNSPECIFIED
                    || types[i] == Oid.NUMERIC
                    || types[i] == Oid.VARCHAR;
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
            } else if (value instanceof OfType) {
                write(out, value, Oid.VARCHAR);
            } else {
                write(out, value, encoded != null ? Oid.BYTEA : types[i]);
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
    public static int commonType(Object value) {
        if (value instanceof Long) {
            return Oid.INT8;
        } else if (value instanceof Integer) {
            return Oid.INT4;
        } else if (value instanceof String) {
            return Oid.VARCHAR;
        } else if (value instanceof Boolean) {
            return Oid.BOOL;
        } else if (value instanceof UUID) {
            return Oid.UUID;
        } else if (value instanceof Double) {
            return Oid.FLOAT8;
        } else if (value instanceof BigDecimal) {
            return Oid.NUMERIC;
        } else if (value instanceof byte[]) {
            return Oid.BYTEA;
        } else if (value instanceof LocalDate date) {
            return isUsual(date.toEpochDay() * 86_400) ? Oid.DATE : NOT_DIRECT;
        }
        Instant instant = instantOf(value);
        if (instant == null || !isUsual(instant.getEpochSecond())) {
            return NOT_DIRECT;
        }
        return value instanceof LocalDateTime ? Oid.TIMESTAMP : Oid.TIMESTAMPTZ;
    }

    /** Writes the length and then the value, which is of that {@link #commonType}. */
    public static void write(WriteBuffer out, Object value, int type) {
        switch (type) {
            case Oid.INT8 -> out.int32(8).int64((Long) value);
            case Oid.INT4 -> out.int32(4).int32((Integer) value);
            case Oid.BOOL -> out.int32(1).int8((Boolean) value ? 1 : 0);
            case Oid.FLOAT8 -> out.int32(8).int64(Double.doubleToRawLongBits((Double) value));
            case Oid.BYTEA -> out.sized((byte[]) value);
            case Oid.UUID ->
                out.int32(16)
                        .int64(((UUID) value).getMostSignificantBits())
                        .int64(((UUID) value).getLeastSignificantBits());
            case Oid.DATE -> out.int32(4).int32((int) (((LocalDate) value).toEpochDay() - EPOCH_DAY));
            case Oid.TIMESTAMP, Oid.TIMESTAMPTZ -> {
                Instant instant = Objects.requireNonNull(instantOf(value));
                // Half a microsecond rounds up, as in the driver.
                out.int32(8)
                        .int64((instant.getEpochSecond() - EPOCH_SECOND) * 1_000_000
                                + (instant.getNano() + 500) / 1_000);
            }
            case Oid.UNSPECIFIED -> out.sized(((Untyped) value).text().getBytes(StandardCharsets.UTF_8));
            default -> out.sized(value.toString().getBytes(StandardCharsets.UTF_8));
        }
    }

    private static @Nullable Instant instantOf(Object value) {
        if (value instanceof OffsetDateTime moment) {
            return moment.toInstant();
        } else if (value instanceof LocalDateTime local) {
            return local.toInstant(ZoneOffset.UTC);
        }
        return value instanceof Instant instant ? instant : null;
    }

    private static boolean isUsual(long epochSecond) {
        return Math.abs(epochSecond) < USUAL_SECONDS;
    }

    private int nullType(Class<?> type) {
        try {
            return new Binding(1).add(0, codecs.encodeNull(type)).getParameterTypes()[0];
        } catch (IllegalArgumentException unknownToTheDriver) {
            return type == Duration.class ? Oid.INTERVAL : Oid.UNSPECIFIED;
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
