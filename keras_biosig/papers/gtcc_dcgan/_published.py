"""The figures of Hazra, Pratap, Agrawal and Nandy's Tables 3 to 14."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import pandas as pd

from keras_biosig.datasets.simulated.emotiv import STATES

ACCURACY = "Accuracy (%)"
MEASURES = ("Precision", "Recall", "F-measure")
LAYER_COLUMNS = ("Output shape", "Parameters")

#: Features and classifier.
Cell = tuple[str, str]

_TABLE_3 = {
    "dense_1": ("(None, 14400)", 1_022_400),
    "reshape_1": ("(None, 60, 240)", 0),
    "up_sampling1d_1": ("(None, 120, 240)", 0),
    "conv1d_1": ("(None, 120, 240)", 173_040),
    "batch_normalization_1": ("(None, 120, 240)", 960),
    "activation_1": ("(None, 120, 240)", 0),
    "up_sampling1d_2": ("(None, 240, 240)", 0),
    "conv1d_2": ("(None, 240, 120)", 86_520),
    "batch_normalization_2": ("(None, 240, 120)", 480),
    "activation_2": ("(None, 240, 120)", 0),
    "conv1d_3": ("(None, 240, 13)", 4_693),
    "activation_3": ("(None, 240, 13)", 0),
}
_TABLE_4 = {
    "conv1d_4": ("(None, 120, 32)", 864),
    "leaky_re_lu_1": ("(None, 120, 32)", 0),
    "dropout_1": ("(None, 120, 32)", 0),
    "conv1d_5": ("(None, 60, 64)", 4_160),
    "zero_padding1d_1": ("(None, 62, 64)", 0),
    "batch_normalization_3": ("(None, 62, 64)", 256),
    "leaky_re_lu_2": ("(None, 62, 64)", 0),
    "dropout_2": ("(None, 62, 64)", 0),
    "conv1d_6": ("(None, 31, 128)", 16_512),
    "batch_normalization_4": ("(None, 31, 128)", 512),
    "leaky_re_lu_3": ("(None, 31, 128)", 0),
    "dropout_3": ("(None, 31, 128)", 0),
    "conv1d_7": ("(None, 16, 256)", 65_792),
    "batch_normalization_5": ("(None, 16, 256)", 1_024),
    "leaky_re_lu_4": ("(None, 16, 256)", 0),
    "dropout_4": ("(None, 16, 256)", 0),
    "flatten_1": ("(None, 4096)", 0),
    "dense_2": ("(None, 1)", 4_097),
}
# Accuracy in percent; then the six states' precision, recall and F-measure, in thousandths.
_TABLE_5 = """
GTCC          PNN   91.14  912 921 917 901 913 922  914 920 902 899 901 905  917 918 904 901 919 920
GTCC          LDA   84.77  858 828 834 798 897 835  821 827 887 867 851 849  817 812 881 895 816 886
GTCC          RF    81.48  828 811 809 831 827 809  818 821 810 819 799 800  829 831 801 807 798 820
GTCC          DT    78.62  781 772 797 801 800 768  812 788 777 769 801 779  788 781 799 765 775 799
GTCC          MCSVM 77.03  777 789 761 766 769 739  798 801 723 776 772 789  770 759 779 764 778 757
MFCC          PNN   89.50  901 898 900 902 889 903  876 889 899 901 902 888  901 910 872 882 896 907
MFCC          LDA   83.67  841 837 812 861 867 832  828 861 860 851 811 808  847 840 831 828 832 814
MFCC          RF    78.35  781 799 797 791 801 776  768 799 799 790 777 784  758 762 792 782 777 771
MFCC          DT    74.89  747 748 743 767 724 782  732 751 757 741 717 738  771 737 766 729 781 750
MFCC          MCSVM 73.25  739 744 729 717 767 720  749 738 724 757 760 712  708 702 732 728 741 718
DWT           PNN   79.46  870 801 798 776 756 823  835 802 778 767 762 821  801 791 778 761 763 820
DWT           LDA   79.11  797 782 767 801 799 786  791 792 788 771 806 801  799 794 801 800 789 777
DWT           RF    70.37  698 707 734 667 680 771  771 701 712 682 680 728  714 675 668 667 704 709
DWT           DT    68.03  681 667 707 660 648 739  729 689 677 698 634 681  688 645 657 689 682 676
DWT           MCSVM 66.49  646 637 601 689 647 681  648 666 678 669 672 680  679 682 668 675 671 680
"""
_TABLE_6 = """
GTCC+MFCC     PNN   94.01  942 941 937 947 933 938  944 940 942 939 941 935  947 938 944 931 939 940
GTCC+MFCC     LDA   92.77  928 927 930 928 926 926  927 927 928 926 928 927  928 926 928 926 927 928
GTCC+MFCC     RF    91.48  914 913 912 915 915 914  908 911 915 914 914 915  916 912 914 915 913 914
GTCC+MFCC     DT    89.62  896 897 897 893 904 900  892 891 907 901 901 897  896 891 901 900 897 896
GTCC+MFCC     MCSVM 88.03  881 880 881 879 879 880  881 879 879 880 880 880  881 879 879 879 879 880
GTCC+DWT      PNN   91.50  911 898 910 912 909 913  916 909 899 911 912 898  910 927 932 921 916 917
GTCC+DWT      LDA   91.27  912 917 908 913 912 911  911 913 912 912 911 912  912 911 912 913 912 911
GTCC+DWT      RF    89.91  898 899 897 896 899 899  898 899 899 899 897 898  898 899 899 899 899 899
GTCC+DWT      DT    84.89  849 849 848 848 849 848  849 841 857 841 860 848  844 854 856 849 843 850
GTCC+DWT      MCSVM 83.25  832 833 832 833 832 834  832 833 833 832 833 832  832 833 832 833 832 833
MFCC+DWT      PNN   90.96  910 908 909 910 911 910  911 912 909 908 912 911  911 911 908 912 913 909
MFCC+DWT      LDA   90.11  907 901 897 901 899 896  905 902 901 902 906 901  901 904 891 890 889 907
MFCC+DWT      RF    88.37  883 884 884 884 883 884  884 883 883 883 884 884  884 883 884 883 884 883
MFCC+DWT      DT    84.03  841 840 842 840 842 839  840 839 842 839 841 842  840 841 842 839 842 841
MFCC+DWT      MCSVM 82.49  825 823 825 825 826 825  824 825 826 824 825 824  825 825 824 824 826 824
GTCC+MFCC+CNN PNN   94.89  949 942 938 946 938 939  944 951 942 939 946 937  946 939 944 932 941 943
GTCC+MFCC+CNN LDA   92.97  929 929 932 931 931 928  929 929 928 926 932 928  928 926 928 925 932 929
GTCC+MFCC+CNN RF    92.21  924 923 912 925 922 921  918 919 921 923 922 921  922 909 921 923 924 923
GTCC+MFCC+CNN DT    90.12  916 897 899 898 904 900  899 901 907 901 901 897  898 902 901 900 897 899
GTCC+MFCC+CNN MCSVM 88.01  880 880 880 880 879 880  880 879 879 880 880 880  881 879 879 879 879 880
"""
_TABLE_8 = """
GTCC+MFCC+CNN CNN   95.84  958 957 958 961 958 958  958 958 959 953 958 957  959 959 957 958 959 960
GTCC+MFCC+CNN DCGAN 96.14  961 957 955 961 963 962  958 962 959 961 953 961  966 961 962 961 960 960
GTCC+MFCC     CNN   95.82  958 958 957 958 961 958  957 958 959 958 955 959  958 958 958 957 952 960
GTCC+MFCC     DCGAN 96.42  965 964 964 964 964 963  964 966 965 965 964 965  965 965 964 964 964 964
GTCC          CNN   94.02  940 941 934 936 942 937  939 940 946 941 940 943  941 940 944 938 941 941
GTCC          DCGAN 92.69  931 923 924 926 926 927  929 926 927 925 927 926  921 931 925 926 927 927
"""
_TABLE_9 = """
GTCC+MFCC+CNN DCGAN 89.81  898 896 888 896 898 882  888 897 898 900 899 907  901 900 898 899 898 902
GTCC+MFCC     DCGAN 90.01  903 901 903 901 899 903  902 900 901 902 897 900  902 902 903 901 888 897
GTCC          DCGAN 87.79  879 861 874 877 888 880  878 878 870 876 881 870  878 883 879 881 882 872
"""
_TABLE_7 = {
    "Model 1": (48, 280, 450, 450, 250, 4000, 4000, 94.23),
    "Model 2": (96, 256, 300, 300, 200, 4096, 3500, 97.29),
    "Model 3": (116, 216, 300, 300, 200, 3500, 3500, 95.19),
}
_TABLE_7_ROWS = (*(f"Convolution {number}" for number in range(1, 6)), "Dense 1", "Dense 2", ACCURACY)
_TABLE_10 = {
    "t-test: t": -0.03,
    "t-test: p": 0.901,
    "Kolmogorov-Smirnov: statistic": 1.03e-1,
    "Kolmogorov-Smirnov: p": 0.14,
    "Energy distance": 8.19e-04,
    "Pearson's r": 0.916,
}
_CHI_SQUARED = ("Chi-squared", "p", "Degrees of freedom")
_TABLE_11 = {
    ("GTCC+MFCC+CNN", "PNN"): (0.88, 9.895e-1, 6),
    ("GTCC+MFCC", "PNN"): (0.89, 9.894e-1, 6),
    ("GTCC", "PNN"): (0.98, 9.863e-1, 6),
    ("GTCC+MFCC+CNN", "DCGAN"): (0.82, 9.915e-1, 6),
    ("GTCC+MFCC", "DCGAN"): (0.81, 9.918e-1, 6),
    ("GTCC", "DCGAN"): (0.91, 9.887e-1, 6),
}
_TABLE_12 = {
    ("DWT", "PNN"): (1.08, 9.824e-1, 6),
    ("MFCC", "PNN"): (0.99, 9.864e-1, 6),
    ("DWT", "CNN"): (1.02, 9.848e-1, 6),
}
_TABLE_13 = {
    ("DWT", "PNN"): ("Harshavarthini 2019", 79.46),
    ("MFCC", "PNN"): ("Dutta 2019", 89.5),
    ("GTCC", "PNN"): ("Proposed I", 91.14),
    ("GTCC+MFCC", "PNN"): ("Proposed II", 94.01),
    ("GTCC+MFCC+CNN", "PNN"): ("Proposed III", 94.89),
    ("DWT", "CNN"): ("Qayyum 2018", 88.15),
    ("GTCC", "DCGAN"): ("Proposed IV", 92.69),
    ("GTCC+MFCC+CNN", "DCGAN"): ("Proposed V", 96.14),
    ("GTCC+MFCC", "DCGAN"): ("Proposed VI", 96.42),
}
_TABLE_14 = {
    ("DWT", "CNN"): (1.1e-07, 1.2e-14, 1.9e-03, 3.6e-06),
    ("GTCC+MFCC", "CNN"): (1.2e-10, 1.4e-20, 2.3e-06, 5.3e-12),
    ("GTCC+MFCC", "DCGAN"): (2.7e-11, 7.29e-22, 3.1e-07, 9.6e-14),
}


def by_layer(rows: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="Layer"), LAYER_COLUMNS)


def by_cell(rows: Mapping[Cell, Sequence[Any]], columns: Sequence[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(rows, names=["Features", "Classifier"])
    return pd.DataFrame(list(rows.values()), index, columns)


def by_class(cells: Mapping[Cell, tuple[float, Any]], classes: Sequence[str]) -> pd.DataFrame:
    """Four rows a cell, from its accuracy and its `(measures, classes)` scores."""
    rows = {}
    for cell, (accuracy, scores) in cells.items():
        rows[*cell, ACCURACY] = [accuracy, *[None] * len(classes)]
        rows |= {(*cell, measure): [None, *row] for measure, row in zip(MEASURES, scores, strict=True)}
    index = pd.MultiIndex.from_tuples(rows, names=["Features", "Classifier", "Measure"])
    return pd.DataFrame(list(rows.values()), index, ["Overall", *classes], dtype=float)


def _parsed(text: str) -> pd.DataFrame:
    cells = {}
    for features, classifier, accuracy, *thousandths in map(str.split, text.strip().splitlines()):
        scores = [int(value) / 1000 for value in thousandths]
        cells[features, classifier] = float(accuracy), [scores[:6], scores[6:12], scores[12:]]
    return by_class(cells, STATES)


PUBLISHED = MappingProxyType(
    {
        "table_3": by_layer(_TABLE_3),
        "table_4": by_layer(_TABLE_4),
        "table_5": _parsed(_TABLE_5),
        "table_6": _parsed(_TABLE_6),
        "table_7": pd.DataFrame(_TABLE_7, _TABLE_7_ROWS, dtype=object),
        "table_8": _parsed(_TABLE_8),
        "table_9": _parsed(_TABLE_9),
        "table_10": pd.DataFrame({"Value": _TABLE_10}),
        "table_11": by_cell(_TABLE_11, _CHI_SQUARED),
        "table_12": by_cell(_TABLE_12, _CHI_SQUARED),
        "table_13": by_cell(_TABLE_13, ("Method", ACCURACY)),
        "table_14": by_cell(_TABLE_14, ("Training MAE", "Training MSE", "Test MAE", "Test MSE")),
    }
)
