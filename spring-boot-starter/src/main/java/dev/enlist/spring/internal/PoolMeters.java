package dev.enlist.spring.internal;

import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.source.Source;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.r2dbc.spi.ConnectionFactory;
import java.util.concurrent.TimeUnit;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;

/** Publishes the queue in front of each connection factory bean, whose waiters the pool's own metrics do not show. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnClass(MeterBinder.class)
public final class PoolMeters {

    PoolMeters() {}

    @Bean
    MeterBinder enlistPoolMeters(ListableBeanFactory beans) {
        return registry -> beans.getBeansOfType(ConnectionFactory.class).forEach((name, factory) -> {
            PoolQueue queue = Source.queueOf(factory);
            Gauge.builder("enlist.pool.waiters", queue, it -> it.figures().waiters())
                    .description("Borrowers that wait until the pool can serve them")
                    .tag("name", name)
                    .register(registry);
            FunctionTimer.builder(
                            "enlist.pool.wait",
                            queue,
                            it -> it.figures().waits(),
                            it -> (double) it.figures().waitedNanos(),
                            TimeUnit.NANOSECONDS)
                    .description("Time until a borrower's request went to the pool, or the borrower gave up")
                    .tag("name", name)
                    .register(registry);
        });
    }
}
