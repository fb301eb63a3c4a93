package dev.enlist.spring.internal;

import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.ConnectionFactory;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.beans.factory.support.AbstractBeanDefinition;
import org.springframework.r2dbc.connection.TransactionAwareConnectionFactoryProxy;

/**
 * Makes the application's main connection factory enlist, under its own name. Others are left as they are, since they
 * may be its routing targets or have managers of their own, unless they were declared as enlisting. It has no order, so
 * that it wraps whatever other post-processors have made of the bean.
 */
final class EnlistedFactories implements BeanPostProcessor {

    private final ConfigurableListableBeanFactory beans;
    private final ObjectProvider<EnlistProperties> properties;

    EnlistedFactories(ConfigurableListableBeanFactory beans, ObjectProvider<EnlistProperties> properties) {
        this.properties = properties;
        this.beans = beans;
    }

    @Override
    public Object postProcessAfterInitialization(Object bean, String name) {
        if (!(bean instanceof ConnectionFactory factory) || !(Source.enlists(bean) || isMain(name))) {
            return bean;
        }
        if (factory instanceof TransactionAwareConnectionFactoryProxy) {
            throw new IllegalStateException("The main ConnectionFactory, \"" + name + "\", is a"
                    + " TransactionAwareConnectionFactoryProxy, which would take the transaction's connection back before"
                    + " the commit. Declare its target in its place: Enlist makes that join transactions.");
        }
        EnlistProperties given = properties.getObject();
        return FactoryProxy.of(factory, given.clients().toFactory(factory, given.database()));
    }

    /** Whether an injection point without a qualifier gets this bean. */
    private boolean isMain(String name) {
        List<String> candidates = those(
                Arrays.asList(beans.getBeanNamesForType(ConnectionFactory.class, true, false)),
                it -> it.isAutowireCandidate()
                        && !(it instanceof AbstractBeanDefinition definition && !definition.isDefaultCandidate()));
        List<String> self = List.of(name);
        List<String> primary = those(candidates, BeanDefinition::isPrimary);
        return candidates.equals(self)
                || (primary.isEmpty() ? those(candidates, it -> !it.isFallback()) : primary).equals(self);
    }

    private List<String> those(List<String> names, Predicate<BeanDefinition> test) {
        return names.stream()
                .filter(name -> beans.containsBeanDefinition(name) && test.test(beans.getMergedBeanDefinition(name)))
                .toList();
    }
}
