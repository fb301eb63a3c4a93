package dev.enlist.conformance.servers;

import dev.enlist.test.TestDatabase;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.platform.commons.support.AnnotationSupport;

/** A test's way to PostgreSQL: direct or, with {@code -Denlist.pgbouncer}, through a PgBouncer of its own. */
public final class Route implements BeforeEachCallback, ExecutionCondition {

    private static final boolean THROUGH_PGBOUNCER = Boolean.getBoolean("enlist.pgbouncer");
    private static final int SERVER_CONNECTIONS = 40;

    private ExtensionContext.Store store;

    @Override
    public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
        return AnnotationSupport.findAnnotation(context.getElement(), NeedsOwnSession.class)
                .or(() -> AnnotationSupport.findAnnotation(context.getTestClass(), NeedsOwnSession.class))
                .filter(tag -> THROUGH_PGBOUNCER)
                .map(tag -> ConditionEvaluationResult.disabled("Not through PgBouncer: " + tag.value()))
                .orElse(ConditionEvaluationResult.enabled("It can take this route"));
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        store = context.getStore(ExtensionContext.Namespace.create(Route.class));
    }

    public TestDatabase to(TestDatabase database) {
        if (!THROUGH_PGBOUNCER) {
            return database;
        }
        PgBouncerServer bouncer = PgBouncerServer.inFrontOf(database, SERVER_CONNECTIONS);
        // JUnit closes it after the clean check.
        store.put(PgBouncerServer.class, bouncer);
        return bouncer.database();
    }
}
