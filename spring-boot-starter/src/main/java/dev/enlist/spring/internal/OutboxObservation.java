package dev.enlist.spring.internal;

import dev.enlist.outbox.Outbox;
import dev.enlist.outbox.spi.TracingAccess;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.micrometer.tracing.Tracer;
import java.time.Duration;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBooleanProperty;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.annotation.Order;

/** The outbox's metrics and traces, each only if the application has the library for it. */
@Configuration(proxyBeanMethods = false)
public final class OutboxObservation {

    OutboxObservation() {}

    /** A post-processor, so that it reaches the application's own beans too. */
    @Bean
    static BeanPostProcessor enlistObservedOutboxes(ObjectProvider<Observer> observers) {
        return new BeanPostProcessor() {
            @Override
            public Object postProcessAfterInitialization(Object bean, String name) {
                if (!(bean instanceof Outbox outbox)) {
                    return bean;
                }
                Observer observer = observers.getIfAvailable();
                return observer == null ? outbox : TracingAccess.traced(outbox, new ObservedMessages(observer));
            }
        };
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(MeterBinder.class)
    @ConditionalOnBooleanProperty(name = "management.metrics.enable.enlist.outbox", matchIfMissing = true)
    static final class Gauges {

        @Bean
        BacklogGauges enlistOutboxGauges(ListableBeanFactory beans) {
            return new BacklogGauges(() -> beans.getBeansOfType(Outbox.class), Duration.ofSeconds(10));
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(Tracer.class)
    static final class Links {

        /** Only the first tracing handler that supports an observation gets it, and Spring Boot's start at 1000. */
        @Bean
        @Order(0)
        @ConditionalOnBean(Tracer.class)
        SpanLinks enlistOutboxSpanLinks(Tracer tracer) {
            return new SpanLinks(tracer);
        }
    }
}
