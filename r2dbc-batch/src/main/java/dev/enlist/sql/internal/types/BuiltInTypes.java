package dev.enlist.sql.internal.types;

import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.tx.internal.row.Oid;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZonedDateTime;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The built-in types whose form matters without a question to the catalog. */
public final class BuiltInTypes {

    /** A built-in range type, and the classes whose values are its bounds. */
    private record RangeType(int oid, int arrayOid, int bounds, List<Class<?>> classes) {}

    private static final List<RangeType> RANGES = List.of(
            new RangeType(3904, 3905, Oid.INT4, List.of(Integer.class, Short.class)),
            new RangeType(3906, 3907, Oid.NUMERIC, List.of(BigDecimal.class, BigInteger.class, Double.class)),
            new RangeType(3908, 3909, Oid.TIMESTAMP, List.of(LocalDateTime.class)),
            new RangeType(
                    3910, 3911, Oid.TIMESTAMPTZ, List.of(Instant.class, OffsetDateTime.class, ZonedDateTime.class)),
            new RangeType(3912, 3913, Oid.DATE, List.of(LocalDate.class)),
            new RangeType(3926, 3927, Oid.INT8, List.of(Long.class)));

    /** Each built-in multirange type, and the type of its arrays. */
    private static final Map<Integer, Integer> MULTIRANGES =
            Map.of(4451, 6150, 4532, 6151, 4533, 6152, 4534, 6153, 4535, 6155, 4536, 6157);

    private static final Map<Integer, ServerType> BY_OID = new HashMap<>();

    static {
        for (RangeType range : RANGES) {
            add(range.oid, Form.RANGE, range.bounds);
            add(range.arrayOid, Form.ARRAY, range.oid);
        }
        MULTIRANGES.forEach((oid, arrayOid) -> {
            add(oid, Form.MULTIRANGE, 0);
            add(arrayOid, Form.ARRAY, oid);
        });
        add(Oid.RECORD, Form.PLAIN, 0);
        add(Oid.RECORD_ARRAY, Form.ARRAY, Oid.RECORD);
        add(Oid.ANY_ARRAY, Form.ARRAY, Oid.ANY);
        add(Oid.ANY_RANGE, Form.RANGE, Oid.ANY);
        add(Oid.JSON_ARRAY, Form.ARRAY, Oid.JSON);
        add(Oid.JSONB_ARRAY, Form.ARRAY, Oid.JSONB);
        add(Oid.MONEY_ARRAY, Form.ARRAY, Oid.MONEY);
    }

    private BuiltInTypes() {}

    private static void add(int oid, Form form, int inner) {
        BY_OID.put(oid, new ServerType(oid, form, inner));
    }

    static ServerType find(int oid) {
        ServerType known = BY_OID.get(oid);
        return known != null ? known : new ServerType(oid, Oid.isUsers(oid) ? Form.UNKNOWN : Form.PLAIN, 0);
    }

    /** Whether a value of the type is made of other values. */
    public static boolean hasParts(int oid) {
        return BY_OID.containsKey(oid);
    }

    /** The range type for bounds like these, or {@code Oid.UNSPECIFIED} if there is none. */
    public static int rangeOf(List<? extends @Nullable Object> bounds) {
        List<Class<?>> classes = bounds.stream()
                .map(Structured::plainOf)
                .filter(Objects::nonNull)
                .<Class<?>>map(Object::getClass)
                .toList();
        return RANGES.stream()
                .filter(range -> !classes.isEmpty() && range.classes.containsAll(classes))
                .mapToInt(RangeType::oid)
                .findFirst()
                .orElse(Oid.UNSPECIFIED);
    }
}
