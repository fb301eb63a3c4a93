package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.Oid;
import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The types that the server last inferred for a statement's untyped values, on one connection. A prepared statement
 * would keep its inferred types for ever, even if its columns changed. So such a statement is first parsed unnamed, and
 * described in the same round trip. While that answer is trusted, the statement runs prepared, with the described types
 * given explicitly.
 */
public final class InferredTypes {

    /**
     * The longest text that is kept prepared. A longer one is seldom sent twice, and would hold much memory in both the
     * client and the server.
     */
    public static final int LONGEST_TEXT = 32 * 1_024;

    private static final int UUID_LENGTH = 36;

    /** The inferred types of each statement. When full, the cache evicts the least recently used entry. */
    public static final class Cache<K> {
        private final int capacity;
        private final LinkedHashMap<K, InferredTypes> entries = new LinkedHashMap<>(16, 0.75f, true);

        public Cache(int capacity) {
            this.capacity = capacity;
        }

        public InferredTypes get(K statement) {
            InferredTypes found = entries.computeIfAbsent(statement, key -> new InferredTypes());
            if (entries.size() > capacity) {
                entries.remove(entries.keySet().iterator().next());
            }
            return found;
        }

        public void clear() {
            entries.clear();
        }
    }

    /** The last flight in which the statement was parsed anew, on the pipelined path. */
    public long parsedIn;

    private volatile long askedAt;
    private volatile int @Nullable [] types;

    private InferredTypes() {}

    /** The types if they are still trusted, or null if the server has to be asked. */
    public int @Nullable [] trusted(Trust trust) {
        return trust.holds(askedAt) ? types : null;
    }

    /** Called before the question is sent. */
    public void ask() {
        types = null;
        askedAt = System.nanoTime();
    }

    public void described(int[] all) {
        types = all;
    }

    /**
     * Whether every untyped value can be read as its remembered type without loss, so that the right value is stored
     * even if its column has since been given another type. If not, a statement that may write is parsed anew; parsing
     * locks its tables until the statement has run.
     */
    public static boolean keepWhole(String sql, int[] types, @Nullable Object[] values) {
        for (int i = 0; i < values.length; i++) {
            if (types[i] != Oid.TEXT && types[i] != Oid.VARCHAR && !keepsWhole(sql, i, types[i], values[i])) {
                return false;
            }
        }
        return true;
    }

    private static boolean keepsWhole(String sql, int position, int type, @Nullable Object value) {
        if (value instanceof Untyped
                && TypeFacts.builtIn(type) != null
                && Places.of(sql).isAlwaysCast(position)) {
            // The type comes from the text, and no change of the schema can give it another meaning.
            return true;
        } else if (value instanceof Untyped untyped && untyped.shape() == Untyped.Shape.TEXT) {
            return type == Oid.UUID && isAsTheServerWritesIt(untyped.text());
        } else if (value instanceof Untyped untyped && untyped.shape() != Untyped.Shape.BLANK_LIST) {
            boolean label = untyped.isOfNames() && TypeFacts.builtIn(type) == null;
            return label || type == Oid.TEXT_ARRAY || type == Oid.VARCHAR_ARRAY;
        }
        // In "coalesce(:absent, price)", the price would be converted to the null's type.
        return !Kind.of(value).isBlank() || !Places.of(sql).isInExpression(position);
    }

    private static boolean isAsTheServerWritesIt(String uuid) {
        for (int i = 0; i < uuid.length(); i++) {
            char c = uuid.charAt(i);
            boolean dash = i == 8 || i == 13 || i == 18 || i == 23;
            boolean digit = (c >= '0' && c <= '9') || (c >= 'a' && c <= 'f');
            if (dash ? c != '-' : !digit) {
                return false;
            }
        }
        return uuid.length() == UUID_LENGTH;
    }
}
