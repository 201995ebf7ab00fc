// The steps that a group of slots goes through, and the table of index detectors.
#if defined(RCSM_STAGE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_STAGE_INL_H_
#undef RCSM_STAGE_INL_H_
#else
#define RCSM_STAGE_INL_H_
#endif

#include "modem/elementary-inl.h"
#include "modem/slot_group-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

// Writes its part of job.results for the live lanes of a group.
template <class T>
class Stage {
 public:
  virtual ~Stage() = default;
  virtual void Run(SlotGroup<T>& group) = 0;

  // The SNR of the strongest column up to which single precision is accurate enough.
  virtual double SinglePrecisionSnr() const { return 4000; }
};

// Each is defined in the file of its name. An index detector writes `active` and `activity`.
#define RCSM_DECLARE_STAGE(Name) \
  template <class T>             \
  Stage<T>* New##Name(const Job& job)
#define RCSM_DEFINE_STAGE(Name)                            \
  RCSM_DECLARE_STAGE(Name) { return new Name<T>(job); }    \
  template Stage<float>* New##Name<float>(const Job& job); \
  template Stage<double>* New##Name<double>(const Job& job)

RCSM_DECLARE_STAGE(SecondStep);
RCSM_DECLARE_STAGE(SoftBits);

#define RCSM_FOR_EACH_DETECTOR(X) \
  X("correlator", Correlator)     \
  X("cavi", Cavi)                 \
  X("ml", GaussianMl)             \
  X("joint_ml", JointMl)          \
  X("mixture_ml", MixtureMl)      \
  X("list", List)

#define RCSM_DECLARE_DETECTOR(method, Name) RCSM_DECLARE_STAGE(Name);
RCSM_FOR_EACH_DETECTOR(RCSM_DECLARE_DETECTOR)

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
