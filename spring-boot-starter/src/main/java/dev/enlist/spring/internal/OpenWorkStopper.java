package dev.enlist.spring.internal;

import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.ConnectionFactory;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanFactoryUtils;
import org.springframework.beans.factory.config.DestructionAwareBeanPostProcessor;
import org.springframework.context.ApplicationContext;
import org.springframework.context.ConfigurableApplicationContext;

/**
 * Stops the work that is open on a connection factory bean, just before that bean is destroyed. By then the web server's
 * grace period is over, and the beans that use the factory have run their own last statements.
 */
public final class OpenWorkStopper implements DestructionAwareBeanPostProcessor {

    /** Far beyond what stopping allows itself. It matters only if Reactor's threads have been shut down or are stuck. */
    private static final long LIMIT_SECONDS = 10;

    private final @Nullable ApplicationContext parent;

    public OpenWorkStopper(ApplicationContext application) {
        this.parent = application.getParent();
    }

    @Override
    public boolean requiresDestruction(Object bean) {
        return bean instanceof ConnectionFactory;
    }

    @Override
    public void postProcessBeforeDestruction(Object bean, String name) {
        if (bean instanceof ConnectionFactory factory && !isParents(factory)) {
            Enlistment.stopWorkOn(factory)
                    .completeOnTimeout(null, LIMIT_SECONDS, TimeUnit.SECONDS)
                    .join();
        }
    }

    /** Whether the factory only wraps a pool of a context that lives on. */
    private boolean isParents(ConnectionFactory factory) {
        return parent instanceof ConfigurableApplicationContext above
                && above.isActive()
                && BeanFactoryUtils.beansOfTypeIncludingAncestors(above, ConnectionFactory.class, false, false)
                        .values()
                        .stream()
                        .anyMatch(theirs -> Source.queueOf(theirs) == Source.queueOf(factory));
    }
}
