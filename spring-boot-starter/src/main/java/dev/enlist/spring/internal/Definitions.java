package dev.enlist.spring.internal;

import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import org.springframework.transaction.TransactionDefinition;

/** Turns Spring's transaction definitions into scopes. */
final class Definitions {

    private Definitions() {}

    /** Whether the definition starts a transaction of its own. */
    static boolean starts(TransactionDefinition definition, boolean inTransaction) {
        return switch (definition.getPropagationBehavior()) {
            case TransactionDefinition.PROPAGATION_REQUIRES_NEW -> true;
            case TransactionDefinition.PROPAGATION_REQUIRED, TransactionDefinition.PROPAGATION_NESTED -> !inTransaction;
            default -> false;
        };
    }

    /** The definition's propagation, with no options. */
    static TransactionScope propagation(TransactionDefinition definition) {
        return switch (definition.getPropagationBehavior()) {
            case TransactionDefinition.PROPAGATION_REQUIRED -> TransactionScope.required();
            case TransactionDefinition.PROPAGATION_REQUIRES_NEW -> TransactionScope.requiresNew();
            case TransactionDefinition.PROPAGATION_NESTED -> TransactionScope.nested();
            case TransactionDefinition.PROPAGATION_SUPPORTS -> TransactionScope.supports();
            case TransactionDefinition.PROPAGATION_MANDATORY -> TransactionScope.mandatory();
            case TransactionDefinition.PROPAGATION_NOT_SUPPORTED -> TransactionScope.suppress();
            case TransactionDefinition.PROPAGATION_NEVER -> TransactionScope.never();
            default ->
                throw new IllegalArgumentException(definition.getPropagationBehavior()
                        + " is not a propagation. Use one of TransactionDefinition's PROPAGATION_ constants.");
        };
    }

    /** Lays the options that the definition sets over the scope's. */
    static TransactionScope refine(TransactionScope base, TransactionDefinition definition, String name) {
        TransactionScope scope = isolate(base, definition.getIsolationLevel());
        scope = name.isEmpty() ? scope : scope.named(name);
        scope = definition.isReadOnly() ? scope.readOnly() : scope;
        int seconds = definition.getTimeout();
        return seconds == TransactionDefinition.TIMEOUT_DEFAULT ? scope : limit(scope, Duration.ofSeconds(seconds));
    }

    /** Zero means no deadline, as it does to Spring's R2DBC support. */
    static TransactionScope limit(TransactionScope scope, Duration timeout) {
        return timeout.isZero() ? scope.noTimeout() : scope.timeout(timeout);
    }

    static TransactionScope isolate(TransactionScope scope, int level) {
        return switch (level) {
            case TransactionDefinition.ISOLATION_DEFAULT -> scope;
            case TransactionDefinition.ISOLATION_READ_UNCOMMITTED -> scope.isolation(IsolationLevel.READ_UNCOMMITTED);
            case TransactionDefinition.ISOLATION_READ_COMMITTED -> scope.isolation(IsolationLevel.READ_COMMITTED);
            case TransactionDefinition.ISOLATION_REPEATABLE_READ -> scope.isolation(IsolationLevel.REPEATABLE_READ);
            case TransactionDefinition.ISOLATION_SERIALIZABLE -> scope.isolation(IsolationLevel.SERIALIZABLE);
            default ->
                throw new IllegalArgumentException(
                        level + " is not an isolation level. Use one of TransactionDefinition's ISOLATION_ constants.");
        };
    }
}
