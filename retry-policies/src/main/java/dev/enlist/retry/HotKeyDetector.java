package dev.enlist.retry;

import io.r2dbc.spi.Parameter;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Tells by a first statement's values which transactions of one kind want the rows that others have lost on. It keeps
 * the values of the latest losers. A parameter whose values repeat among the losers is taken to identify the row, and a
 * transaction with a different value for that parameter is a bystander. If no parameter repeats, there are no
 * bystanders.
 */
final class HotKeyDetector {

    private static final int LOSERS = 256;
    private static final int PARAMETERS = 16;

    /** Fewer losers than this may share a value by chance. */
    private static final int FEWEST_LOSERS = 16;

    /** A parameter names the row if each of its values has lost at least this many times on average. */
    private static final int REPEATS = 4;

    /**
     * A value whose losses are at most the average divided by this number has lost by accident, as can happen under
     * SERIALIZABLE.
     */
    private static final int ACCIDENT = 8;

    /** The latest losers' values, as hash codes, because values can be large and the user may change them. */
    private final ArrayDeque<int[]> losers = new ArrayDeque<>();

    /** For each parameter, how often each hash code is among the losers'. */
    private final List<Map<Integer, Integer>> counts = new ArrayList<>();

    synchronized void lost(List<? extends @Nullable Object> values) {
        int[] codes = values.stream()
                .limit(PARAMETERS)
                .mapToInt(HotKeyDetector::codeOf)
                .toArray();
        losers.add(codes);
        count(codes, 1);
        if (losers.size() > LOSERS) {
            count(losers.remove(), -1);
        }
    }

    synchronized boolean isBystander(List<? extends @Nullable Object> values) {
        if (losers.size() < FEWEST_LOSERS) {
            return false;
        }
        for (int i = 0; i < Math.min(values.size(), counts.size()); i++) {
            Map<Integer, Integer> seen = counts.get(i);
            int average = losers.size() / Math.max(1, seen.size());
            if (average >= REPEATS && seen.getOrDefault(codeOf(values.get(i)), 0) <= average / ACCIDENT) {
                return true;
            }
        }
        return false;
    }

    private void count(int[] codes, int change) {
        for (int i = 0; i < codes.length; i++) {
            if (i == counts.size()) {
                counts.add(new HashMap<>());
            }
            counts.get(i).merge(codes[i], change, (had, more) -> had + more == 0 ? null : had + more);
        }
    }

    private static int codeOf(@Nullable Object value) {
        return Arrays.deepHashCode(new Object[] {value instanceof Parameter typed ? typed.getValue() : value});
    }
}
