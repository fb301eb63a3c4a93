package dev.enlist.spring.internal;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionTimeoutException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Tag values. Each comes from a bounded set, whatever the application does. */
final class Tags {

    static final String NONE = "none";
    static final int MAX_NAMES = 500;

    private static final String OTHER = "other";
    private static final List<String> OPERATIONS =
            List.of("select", "insert", "update", "delete", "merge", "with", "call", "copy");
    private static final Map<Class<?>, String> OWN_FAILURES = Map.of(
            CancellationException.class, "cancelled",
            TransactionTimeoutException.class, "timeout",
            CommitUnknownException.class, "commit_unknown",
            PoolStarvationException.class, "pool_starvation",
            ScopeViolationException.class, "scope_violation",
            TransactionEndedException.class, "transaction_ended");

    private final Set<String> names = ConcurrentHashMap.newKeySet();

    /** A scope's name can hold anything, an order's id included. */
    String name(String scope) {
        if (scope.isEmpty()) {
            return NONE;
        }
        if (names.contains(scope)) {
            return scope;
        }
        synchronized (this) {
            if (names.size() < MAX_NAMES) {
                names.add(scope);
            }
            return names.contains(scope) ? scope : OTHER;
        }
    }

    static String operation(String sql) {
        int start = 0;
        while (start < sql.length() && (Character.isWhitespace(sql.charAt(start)) || sql.charAt(start) == '(')) {
            start++;
        }
        for (String operation : OPERATIONS) {
            if (sql.regionMatches(true, start, operation, 0, operation.length())) {
                return operation;
            }
        }
        return OTHER;
    }

    static String failure(@Nullable Throwable failure) {
        if (failure == null) {
            return NONE;
        }
        String own = OWN_FAILURES.get(failure.getClass());
        return own != null
                ? own
                : SqlFailure.of(failure)
                        .map(it -> it.kind().name().toLowerCase(Locale.ROOT))
                        .orElse(failure instanceof TransactionAbortedException ? "aborted" : "application");
    }
}
